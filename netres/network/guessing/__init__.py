"""Settings that a network's file suggests, each with its evidence."""
