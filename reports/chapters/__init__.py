"""One module per chapter of the report. Each has a TITLE and yields its `blocks`."""
