"""Protocols, one recording, a whole study."""
