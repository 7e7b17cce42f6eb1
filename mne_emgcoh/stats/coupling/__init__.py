"""Measures of coupling other than coherence: phase locking and direction."""
