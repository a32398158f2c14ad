"""The steps of a close, from checked inputs to results."""
