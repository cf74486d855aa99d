"""Schedules from the output database of the Forest Vegetation Simulator (FVS)."""
