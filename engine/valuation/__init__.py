"""Runs any product through its three stages, chunk by chunk."""
