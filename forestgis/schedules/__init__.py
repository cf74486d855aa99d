"""Treatment schedules: simulated, read from a table, or derived from yield curves."""
