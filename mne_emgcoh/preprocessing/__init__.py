"""Filters, rectifiers and mains removal."""
