"""The risk-free curve, its shocks, and the economic scenario generator (ESG)."""
