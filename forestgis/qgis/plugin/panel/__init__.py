"""The docked panel. `dock` puts its pages together."""
