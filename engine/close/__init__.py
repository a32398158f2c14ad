"""The plan of a close."""
