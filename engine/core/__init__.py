"""Declarations, faults, controls, arrays, and what kernels need."""
