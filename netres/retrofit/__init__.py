"""Pipe scores, the optimiser, renewal, and the comparison of schemes."""
