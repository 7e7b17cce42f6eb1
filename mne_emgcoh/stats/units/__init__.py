"""Common input to motor units, from their spike trains."""
