"""Quick answers for many small changes to a state, as RAW and the optimiser need them."""
