"""Exceedance curves, expected values and losses."""
