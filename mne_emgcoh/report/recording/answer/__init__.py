"""What one recording shows, in a few sentences and one figure."""
