"""Curves, their shocks, and economic scenarios."""
