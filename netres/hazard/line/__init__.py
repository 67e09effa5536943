"""Hazard along a long line."""
