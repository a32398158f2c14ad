"""One module per chapter of the report."""
