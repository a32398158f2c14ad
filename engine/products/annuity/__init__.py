"""Pension annuities: the monthly state model of Lundahl (2017). See docs/annuity.md."""
