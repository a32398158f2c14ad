"""Lapse risk from the company's own data (Boros 2014). It stands beside the standard formula."""
