"""Maps for printing and for `Plan.plot`."""
