"""Economic scenarios: their models, calibration and validation."""
