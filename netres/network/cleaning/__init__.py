"""Drawing, placing and joining the pipes."""
