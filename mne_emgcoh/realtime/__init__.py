"""Live feedback."""
