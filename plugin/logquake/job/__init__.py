"""The pipeline that files and clusters share, from messages to documents."""
