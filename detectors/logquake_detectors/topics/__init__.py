"""Topics and forecasts: TriMine."""
