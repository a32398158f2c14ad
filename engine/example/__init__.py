"""The example company. Its policies and assumptions are synthetic."""
