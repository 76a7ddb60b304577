"""A simulated network with planted incidents."""
