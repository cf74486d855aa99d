"""Compiled steps of the relaxation."""
