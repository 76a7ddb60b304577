"""Detectors over counts of log messages."""
