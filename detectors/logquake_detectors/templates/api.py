"""Templates for a list of messages, in one call."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import polars as pl

from logquake_detectors.templates.miner import TemplateMiner
from logquake_detectors.templates.settings import TemplateSettings


@dataclass(frozen=True)
class Template:
    id: str
    text: str
    """The message, with `<*>` for each variable."""


def mine_templates(messages: Iterable[str | None], *, masks: Sequence[str] = ()) -> list[Template]:
    """The template of each message, in order. `masks` are regular expressions for further variables.

    >>> found = mine_templates(["login by ann from 10.0.0.7", "login by bob from 10.0.0.9", "link eth0 is down"])
    >>> [template.text for template in found]
    ['login by <*> from <*>', 'login by <*> from <*>', 'link eth0 is down']
    >>> found[0] == found[1]
    True
    """
    if isinstance(messages, str) or isinstance(masks, str):
        raise ValueError("messages and masks are lists of strings; put a single one in a list")
    miner = TemplateMiner(TemplateSettings(masks=tuple(masks)))
    # A lone surrogate has no UTF-8 form.
    texts = [(message or "").encode(errors="replace").decode() for message in messages]
    types = miner.assign(pl.Series(texts, dtype=pl.String))
    templates = [Template(miner.id(type), miner.text(type)) for type in range(len(miner))]
    return [templates[type] for type in types.tolist()]
