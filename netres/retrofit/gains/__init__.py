"""What work on each pipe, set of pipes or facility would gain, given all else that has been bought."""
