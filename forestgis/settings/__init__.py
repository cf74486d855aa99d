"""The plan file as validated models."""
