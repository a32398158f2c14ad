"""Traditional contracts in a with-profit fund."""
