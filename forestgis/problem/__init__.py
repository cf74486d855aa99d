"""Variables, goals and rules, turned into one frozen set of arrays."""
