"""Projects: what is on offer, what each is worth, and which to buy."""
