"""A sketch of a history, quick enough to try on every pipe. No reported figure is taken from it."""
