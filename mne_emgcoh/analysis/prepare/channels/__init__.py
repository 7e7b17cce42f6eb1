"""Which channels an analysis uses: their names, legs, pairs and roles."""
