"""Gait events, bursts and gait measures."""
