"""Who wrote each entity's rows, what a sign's sender is called, and where it is."""

import re
from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache

from logquake.model.findings import Part, Sender
from logquake.model.nodes import MISSING, MOST, Node, Path, deepest
from logquake.model.records import Layout
from logquake.model.window import Window
from logquake.text import one_line
from logquake_detectors.harm import names
from logquake_detectors.harm.names import Name
from logquake_detectors.harm.records import HOST, JOB, MEMBER, NODE, SERVICE, UPSTREAM
from logquake_detectors.harm.signs import Sign

EVERYTHING = "every source"
_HOSTS, _MEMBERS = 5, 20
_PROXY = re.compile(r"(?i)nginx|haproxy|envoy|traefik|ingress|gateway|apache|httpd|caddy|varnish|proxy|kong|\blb\b")
_LONGEST = 120


def senders_of(window: Window, layout: Layout) -> list[names.Sender]:
    """By entity."""
    keys = list(zip(*([(name, *_known(path)) for path in paths] for name, paths in window.paths.items()), strict=True))
    nothing = [None] * len(keys)
    roles = (layout.service, layout.host, layout.instance, layout.upstream)
    namespace = next((field for field in layout.fields if "namespace" in field), None)
    columns = [window.values.get(field or "", nothing) for field in (*roles, namespace)]
    return [
        names.Sender(service, host, instance, upstream, own, roaming=bool(instance or namespace))
        for service, host, instance, upstream, namespace, own in zip(*columns, keys, strict=True)
    ]


def _known(path: Path) -> Path:
    while path[-1:] == (MISSING,):
        path = path[:-1]
    return path


def sender_of(sign: Sign) -> Sender:
    source = sign.source
    if source.role in (JOB, NODE):
        return Sender(one_line(source.label or EVERYTHING, _LONGEST))
    members = [place for place in sign.places if place.name.role == MEMBER]
    if source.role != HOST and members and members[0].weight >= MOST * sum(place.weight for place in members):
        return named(members[0].name)
    return named(source._replace(label=None) if source.role == UPSTREAM else source)


def members_of(sign: Sign, sender: Sender) -> tuple[Sender, ...]:
    members = [place.name for place in sign.places if place.name.role == MEMBER]
    fixed = all(name.host and not name.label for name in members)
    return tuple(map(named, members[:_MEMBERS])) if fixed and sign.source.role == SERVICE and not sender.host else ()


def is_proxy(sign: Sign) -> bool:
    return any(place.name.role == UPSTREAM for place in sign.places) or bool(_PROXY.search(sign.source.service or ""))


@lru_cache(4096)
def named(name: Name) -> Sender:
    """A pod goes by its service, since it is replaced at every deploy; a service on one machine goes by both."""
    host = None if name.label and name.role == MEMBER else name.host
    where = host or (name.key[-1] if name.key else None)
    service = None if name.service and where and where.startswith(f"{name.service}-") else name.service
    text = "/".join(dict.fromkeys(filter(None, (where, service)))) or name.label or EVERYTHING
    return Sender(one_line(text, _LONGEST), name.service, host)


def nodes_of(sign: Sign, hierarchies: Sequence[str]) -> tuple[Node, ...]:
    """In each hierarchy, the deepest node that holds most of the sign. A source that is a node is at that node."""
    if sign.source.role == NODE:
        return (Node(sign.source.key[0], sign.source.key[1:]),)
    counts: dict[str, dict[Path, float]] = {hierarchy: defaultdict(float) for hierarchy in hierarchies}
    placed = [place for place in sign.places if place.keys]
    for place in placed:
        for hierarchy, *path in place.keys:
            for depth in range(1, len(path) + 1 if hierarchy in counts else 0):
                if sign.source.role != HOST or sign.source.host not in path[: depth - 1]:
                    counts[hierarchy][tuple(path[:depth])] += place.weight
    total = sum(place.weight for place in placed)
    nodes = [Node(hierarchy, deepest(found, total)) for hierarchy, found in counts.items()]
    if sign.source.role == HOST:
        nodes.sort(key=lambda node: sign.source.host not in node.parts)
    return tuple(sorted(nodes, key=lambda node: not node.parts))


def hosts_of(sign: Sign) -> tuple[Part, ...]:
    counts: dict[str, float] = defaultdict(float)
    for place in sign.places:
        if place.name.host:
            counts[place.name.host] += place.weight
    ranked = sorted(counts.items(), key=lambda item: (-item[1], item[0]))[:_HOSTS]
    return tuple(Part(one_line(name, 256), round(count)) for name, count in ranked)
