"""Prices, and the upper bounds that they prove."""
