"""Failures that are told to the user in one short message, never as a traceback."""


class LogquakeError(Exception):
    """Something went wrong outside the program. The message names the cause and the remedy."""

    exit_code = 1


class BadInput(LogquakeError):
    """The user's flags, config or input must change."""

    exit_code = 2
