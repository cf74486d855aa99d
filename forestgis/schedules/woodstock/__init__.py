"""Schedules from the text files of a Woodstock model."""
