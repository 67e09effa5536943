"""netres's own hydraulics in time."""
