"""Substitutions that give a message a *stamp*, for a search cluster to count by in place of the message.

They blank only what the miner blanks too, so one sample can stand for every message with its stamp. Patterns and
replacements mean the same in Java and in Python, and take linear time.
"""

import re

_PLAIN = "A-Za-z0-9_"
_WORD_START = rf"(?<![{_PLAIN}.+%$~@/\\-])"
_REST_OF_WORD = rf"[{_PLAIN}-]*+(?:\.[{_PLAIN}-]++){{0,8}}+"
_REST_OF_URL = r"""[^\x00-\x20"'<>)\]}]*[^\x00-\x20"'<>)\]}.,:]"""

STAMP_RULES: tuple[tuple[str, str], ...] = (
    (r'\n[ \t]++(?:at |File "|\.\.\. )[^\n]*+', ""),  # stack frames
    (r"\x1b\[[0-9;]*+m", ""),  # colours
    (rf"(?<=[A-Za-z])://{_REST_OF_URL}", "://0"),
    (rf"{_WORD_START}/(?=[{_PLAIN}])[{_PLAIN}.+%$~@/-]*[{_PLAIN}/](?:\?(?=[A-Za-z0-9]){_REST_OF_URL})?", "/0"),
    (rf"{_WORD_START}[A-Za-z0-9]{_REST_OF_WORD}@{_REST_OF_WORD}", "0@0"),
    (rf"{_WORD_START}(?:[a-z0-9][a-z0-9-]*+\.){{1,8}}(?:com|net|org)(?!\.?[{_PLAIN}+%$~@/\\=-])", "0"),  # host names
    (r"(?<![A-Za-z0-9])[a-fA-F]++[0-9][0-9a-fA-F]*+(?![A-Za-z0-9])", "0"),  # hexadecimal numbers
    (rf"{_WORD_START}[0-9]{_REST_OF_WORD}", "0"),  # words that start with a digit
    (rf"(?<![0-9])[0-9]++(?:[A-Za-z_-]++|\.)[0-9]{_REST_OF_WORD}", "0-0"),  # ids with several numbers
    (r"[0-9]++", "0"),
    (rf"{_WORD_START}0(?:(?:, |[ :,])0(?![{_PLAIN}.+%$~@/\\=-])){{1,200}}+", "0"),  # lists and clock times
    (r"(?s)(?<=\A.{4096}).+", ""),  # keeps a stamp short enough for a keyword field
)
"""Pairs of pattern and replacement, to be applied in order to every match."""


def stamp(message: str) -> str:
    """What the cluster makes of `message`."""
    for pattern, replacement in STAMP_RULES:
        message = re.sub(pattern, replacement, message)
    return message
