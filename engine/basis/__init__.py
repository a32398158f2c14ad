"""Mortality, lapses and expenses, and how a stress shifts them."""
