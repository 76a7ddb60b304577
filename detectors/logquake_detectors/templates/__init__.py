"""Templates from raw text."""
