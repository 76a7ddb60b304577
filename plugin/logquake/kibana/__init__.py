"""Kibana's dashboards and rules."""
