"""A close as a value, the stresses, and the revaluation of one unit."""
