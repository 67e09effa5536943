"""The compiled hydraulic solver. docs/hydraulics.md describes the method."""
