"""Log files as a source of messages."""
