"""Prefect's server, the quarterly schedule and the site."""
