"""Spectra and the estimators."""
