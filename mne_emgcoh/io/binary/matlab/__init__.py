"""What MATLAB files hold: plain variables, FieldTrip structures, motor units."""
