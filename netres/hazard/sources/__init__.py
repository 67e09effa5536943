"""Faults and background areas, the files that describe them, and their ruptures."""
