"""Cutting segments."""
