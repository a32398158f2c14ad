"""A product whose month a user writes in plain Python. Other packages build on this."""
