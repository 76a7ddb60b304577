"""Turn a shape into a pattern: its constant words, with one slot for each stretch of values.

A pattern depends on one message only, so most messages are grouped the same way whatever was seen before. The letters
in the expressions below are the kinds of `words.py`.
"""

import re
from typing import NamedTuple

from logquake_detectors.templates import vocabulary, words
from logquake_detectors.templates.words import BLANK, VALUE, kind_of

_LETTER = f"[^\\s!-/:-@\\[-^`{{-~\xa1-\xb4\xb6-\xbf\u2000-\u2bff\u3000-\u303f\uff00-\uff0f\uff1a-\uff20{words.UNSPACED_SCRIPTS}]"
_TOKEN = re.compile(
    rf"""(\s*)(
        "Mozilla/[^"]*"                                               # a browser's name is one long value
      | (?:(?<![^ (\[=])(?:[<>~$\#+](?={BLANK})|[.~]+(?={BLANK})|%(?=[A-Z])))?
        {_LETTER}+(?:(?:[-_+/$%\\]+|[.']){_LETTER}+)*(?:(?<={BLANK})%|\(\))?
      | {"|".join(sorted(vocabulary.UNSPACED_OUTCOMES))}
      | [\u30a0-\u30ff]+                                              # a word in katakana
      | [\u0e01-\u0e2e][\u0e30-\u0e3a\u0e47-\u0e4e]*                  # a Thai consonant with its marks
      | \.{{2,}} | \S
    )""",
    re.VERBOSE,
)
_NUMBER = re.compile(rf"[\d{BLANK}]+")
_CONSTANT = re.compile("[a-uw-zA-Z]")
_PHRASE = "(?=[WN]{0,2}N)[WN]{1,3}"

VALUE_RULES = {
    "assigned": r"(?<=[lu]=)[wWtnNhjxucmdk](?![=l])|(?<=[lu]=['\"])[wWtnNhjxucmdk](?=['\"])",
    "quoted": r"(?<!k[=:])(?<!k['\"]:)(?:'[wWtnNhjxuc]'|\"[wWtnNhjxuc]\"|`[wWtnNhjxuc][`'])(?!:)",
    "listed": r"(?<=[\[({])[wWtnNhjv](?:,[wWtnNhjv])+(?=[\])}])",
    "introduced": rf"(?:(?<=[puc])|(?<=[uc]:))(?:{_PHRASE}|[nh]{{1,3}}|j)|(?<=i)(?:{_PHRASE}|j)|(?<=u)(?:x{{1,2}}|y{{1,4}}(?!y))",
    "proper": rf"(?<=[a-z])(?:{_PHRASE})|^N{{1,3}}(?=o[a-zA-Z])",
    "dated": r"(?:d[,-]?)+(?=v)|(?<=v)d+",
    "measured": r"(?<=v)m(?:/m)?",
    "hexadecimal": r"(?:h:?)+(?=v)|(?<=v)(?::?h)+",
}
"""Words that are values because of where they stand, applied in this order."""

FOLD_RULES = {
    "bracketed": r"\(v*\)|\[v*\]|\{v*\}|<v+>|'v*'|\"v*\"",
    "joined": r"v(?:(?:[,:;|#/+&-]{1,2}|->|=>)?v)+",
}
"""Stretches that are one value, however long they are in a given message. Applied until nothing changes."""

_VALUE_RULES = [re.compile(rule) for rule in VALUE_RULES.values()]
_FOLD_RULES = [re.compile(rule) for rule in FOLD_RULES.values()]
_LONGEST_REPEAT = 8


class Pattern(NamedTuple):
    """A message as a sequence of tokens; the lists and `kinds` run in parallel."""

    keys: list[str]
    """What must be equal in messages of one template: a word, a punctuation mark, or `BLANK` for a slot."""
    kinds: str
    shown: list[str]
    """The tokens as this message spells them, each with the space before it."""


def parse(shape: str) -> Pattern:
    found = _TOKEN.findall(shape.replace("<*>", BLANK))
    tokens = [token for _, token in found]
    shown = [(" " if space else "") + (f'"{BLANK}"' if token[:2] == '"M' else token) for space, token in found]
    kinds = _kinds(tokens)
    for rule in _VALUE_RULES:
        kinds = rule.sub(lambda match: VALUE * len(match[0]), kinds)
    if tokens and not _CONSTANT.search(kinds) and tokens[0][0].isalpha():
        kinds = words.IDENTIFIER + kinds[1:]  # all there is to tell this message from others
    keys = [_NUMBER.sub(BLANK, token) if kind != VALUE else BLANK for token, kind in zip(tokens, kinds, strict=True)]
    return _without_repeats(_folded(Pattern(keys, kinds, shown))) if VALUE in kinds else Pattern(keys, kinds, shown)


def _kinds(tokens: list[str]) -> str:
    kinds = [kind_of(token) for token in tokens]
    for at, token in enumerate(tokens):
        if token.endswith("()"):
            kinds[at] = words.LABEL
        elif token[0] == ".":
            kinds[at] = VALUE if token[-1] == BLANK else kinds[at] if token.strip(".") else "."
        elif at and token == "=" and tokens[at - 1][0].isalpha() and kinds[at - 1] != words.PERSON:
            kinds[at - 1] = words.TELLING_KEY if words.is_telling_key(tokens[at - 1]) else words.LABEL
    spelled = "".join(kinds)
    unknown = sum(map(spelled.count, "nNhx"))
    known = sum(map(spelled.count, "ogpiuckwW"))
    if unknown > 2 * known and (unknown > 2 or not known):
        # In another language, being outside the vocabulary says nothing about a word.
        return re.sub("[nNh]", words.FOREIGN, spelled)
    return spelled


def _folded(pattern: Pattern) -> Pattern:
    keys, kinds, shown = pattern
    while True:
        before = len(kinds)
        for rule in _FOLD_RULES:
            for match in reversed(list(rule.finditer(kinds))):
                start, end = match.span()
                keys[start:end] = [BLANK]
                shown[start:end] = ["".join(shown[start:end])]
            kinds = rule.sub(VALUE, kinds)
        if len(kinds) == before:
            return Pattern(keys, kinds, shown)


def _without_repeats(pattern: Pattern) -> Pattern:
    """Keep one of each run of identical groups that end in a value, as a loop prints them."""
    if pattern.kinds.count(VALUE) < 2:
        return pattern
    keys: list[str] = []
    kept: list[int] = []
    for at, key in enumerate(pattern.keys):
        keys.append(key)
        kept.append(at)
        if key == BLANK:
            for period in range(2, min(_LONGEST_REPEAT, len(keys) // 2) + 1):
                if keys[-period - 1] == BLANK and keys[-period:] == keys[-2 * period : -period]:
                    del keys[-period:], kept[-period:]
                    break
    return Pattern(keys, "".join(pattern.kinds[at] for at in kept), [pattern.shown[at] for at in kept])
