"""Significance, band outcomes, reliability, norms and group tests."""
