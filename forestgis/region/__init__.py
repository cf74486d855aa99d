"""Many districts as one region."""
