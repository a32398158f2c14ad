"""The regulation as dated data."""
