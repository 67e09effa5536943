"""From what a reader found to a sound network: attributes, placement and topology."""
