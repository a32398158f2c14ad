"""Level term assurance, month by month."""
