"""Samples and clusters: a few weighted rows that stand for a portfolio, and their error."""
