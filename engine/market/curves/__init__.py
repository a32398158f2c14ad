"""Discounting, bootstrapping and extrapolation."""
