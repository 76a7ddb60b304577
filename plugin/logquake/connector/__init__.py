"""The scheduled connector."""
