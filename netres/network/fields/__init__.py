"""From the columns and rows of a utility's table to the fields of pipes and nodes."""
