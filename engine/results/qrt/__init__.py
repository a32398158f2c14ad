"""The reporting templates: EIOPA's row and column codes, with labels of our own."""
