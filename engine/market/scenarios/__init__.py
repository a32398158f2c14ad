"""The economic scenario generator (ESG): its models, calibration and validation."""
