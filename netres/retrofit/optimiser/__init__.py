"""The search for the order of measures that lowers the objective most."""
