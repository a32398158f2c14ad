"""Stored results become tables, charts, HTML, PDF and xlsx. No actuarial arithmetic."""
