"""Instruments. Each gives its cash flows, and its value in any market."""
