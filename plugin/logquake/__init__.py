"""logquake: events, located anomalies and forecasts from logs. Everything in this package is internal."""
