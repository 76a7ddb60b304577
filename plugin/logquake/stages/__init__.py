"""One stage per detector: counts in, documents out."""
