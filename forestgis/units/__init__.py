"""Planning units and their shared borders."""
