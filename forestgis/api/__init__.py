"""The public functions. Their arguments are checked as those of a plan file are."""
