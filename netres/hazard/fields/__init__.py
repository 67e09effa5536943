"""Correlated ground-motion fields: their medians, their scatter, and conditioning on records."""
