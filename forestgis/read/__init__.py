"""Files as users have them, turned into clean frames."""
