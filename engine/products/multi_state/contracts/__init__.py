"""Contracts of states, transitions and payments, and their reserves (Balau 2014)."""
