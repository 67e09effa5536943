"""Earthquake sources, ground-motion models and the maps they give."""
