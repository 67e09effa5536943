"""What to strengthen: measures, the rankings that order them, and the comparison of schemes."""
