"""The company's investments, and how their market values move."""
