"""Put test documents into a node, look at what is there, and take away only what a test made."""

import contextlib
import json
from collections.abc import Iterable
from functools import cache
from typing import Any

from logquake.cluster.client import Cluster, Json, connect, path
from logquake.cluster.search import Searcher
from logquake.config.connection import Connection

KEYWORDS = {
    "dynamic_templates": [{"strings": {"match_mapping_type": "string", "mapping": {"type": "keyword"}}}],
    "properties": {"@timestamp": {"type": "date"}, "message": {"type": "text"}},
}
"""Mappings in the manner of ECS: `message` is text, and every other string a keyword."""


@cache
def cluster_at(url: str) -> Cluster:
    """A shared connection for arranging and checking; the code under test should get its own."""
    return connect(Connection(url=url))


def call(where: str | Cluster, method: str, target: str, body: Json | bytes | None = None, **params: Any) -> Json:
    cluster = cluster_at(where) if isinstance(where, str) else where
    return cluster.request(f"{method} {target}", method, target, body, params=params).body


def load(
    where: str | Cluster,
    index: str,
    documents: Iterable[Json],
    *,
    mappings: Json | None = KEYWORDS,
    shards: int = 1,
    **params: Any,
) -> int:
    """Add documents and make them searchable. The index is made if need be, unless `mappings` is None."""
    cluster = cluster_at(where) if isinstance(where, str) else where
    if mappings is not None:
        body = {
            "mappings": mappings,
            "settings": {"number_of_shards": shards, "number_of_replicas": 0, "translog.durability": "async"},
        }
        made = cluster.request(f"create {index}", "PUT", path(index), body, allow=[400])
        assert made.error in ("", "resource_already_exists_exception"), made.body
    total, remaining = 0, iter(documents)
    # The standard encoder, because it passes lone surrogates on as they are.
    while chunk := [json.dumps(document) for _, document in zip(range(10_000), remaining, strict=False)]:
        data = "".join(f'{{"create":{{}}}}\n{line}\n' for line in chunk).encode()
        reply = call(cluster, "POST", path(index, "_bulk"), data, filter_path="errors,items.*.error", **params)
        assert not reply["errors"], reply["items"][:3]
        total += len(chunk)
    call(cluster, "POST", path(index, "_refresh"))
    return total


def stored(where: str | Cluster, index: str) -> dict[str, Json]:
    """Every document of an index, by id."""
    cluster = cluster_at(where) if isinstance(where, str) else where
    call(cluster, "POST", path(index, "_refresh"))
    pages = Searcher(cluster, index).pages({}, 5_000)
    return {hit["_id"]: hit["_source"] for page in pages for hit in page}


def open_contexts(url: str, index: str) -> int:
    """Points in time and scrolls that are open on these indices."""
    return int(call(url, "GET", path(index, "_stats", "search"))["_all"]["total"]["search"]["open_contexts"])


def remove(url: str, prefix: str) -> None:
    """Delete the data streams, indices, index templates and pipelines whose names hold this unique prefix."""
    assert len(prefix) >= 16, "only a unique prefix is safe on a cluster that is in use"
    cluster, pattern = cluster_at(url), f"*{prefix}*"

    def ask(method: str, *parts: str) -> Json:
        # The test nodes lack some of these APIs, and answer 400 or 405.
        return cluster.request("clean up", method, path(*parts), allow=[400, 403, 404, 405]).body

    found = ask("GET", "_resolve", "index", pattern)
    for stream in found.get("data_streams", ()):
        ask("DELETE", "_data_stream", stream["name"])
    if names := [index["name"] for index in found.get("indices", ()) if "data_stream" not in index]:
        ask("DELETE", ",".join(names))
    with contextlib.suppress(KeyError):
        for template in ask("GET", "_index_template", pattern)["index_templates"]:
            ask("DELETE", "_index_template", template["name"])
    ask("DELETE", "_ingest", "pipeline", pattern)
