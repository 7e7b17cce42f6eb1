"""Sections for mne.Report."""
