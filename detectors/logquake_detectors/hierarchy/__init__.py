"""Anomalies in hierarchies: heavy hitters and seasonal forecasts."""
