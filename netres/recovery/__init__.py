"""Service through time, until the damage is mended."""
