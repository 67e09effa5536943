"""Repair rates, fragility, and the sampling of leaks and breaks."""
