"""The product protocol and the products."""
