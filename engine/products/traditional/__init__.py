"""Ordinary contracts on one life or two, described by data and projected month by month."""
