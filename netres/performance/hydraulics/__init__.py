"""Steady-state hydraulics of a damaged network."""
