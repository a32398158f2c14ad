"""A portfolio of one multi-state contract, with each policy's own age, state and amounts."""
