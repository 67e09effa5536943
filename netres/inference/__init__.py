"""Calibration of repair rates, and sensitivity analysis."""
