"""Figures and the HTML report, both drawn from result tables alone."""
