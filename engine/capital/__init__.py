"""The standard formula: its rules as dated data, and its modules."""
