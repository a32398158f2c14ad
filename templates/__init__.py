"""Jinja and CSS for the report."""
