"""Mortality and behaviour, and the stresses that turn one basis into another."""
