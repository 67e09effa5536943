"""What every stage shares: errors, notes, settings, random streams and block execution."""
