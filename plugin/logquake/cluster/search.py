"""Searches that give the whole answer or raise, and that leave no context open."""

import contextlib
from collections.abc import Generator, Iterator
from dataclasses import dataclass, replace
from typing import Any

from logquake.cluster import wire
from logquake.cluster.client import Cluster, Json, Parser, Reply, path
from logquake.cluster.failures import NoIndex, PartialRead, cause, failure
from logquake.errors import LogquakeError
from logquake.times import iso

ENVELOPE = ("error", "timed_out", "_shards", "_clusters", "pit_id", "_scroll_id")
"""The parts of a reply that tell whether it is whole, and where the next page is."""

_KEEP_ALIVE = "5m"
_MOST_BUCKETS = 20_000
_LAST_MOMENT = 9_200_000_000_000  # `date_nanos` ends in 2262
_REMEDY = "Check the job's index, query and fields."
_HELD = "Nothing was used; it will be read again. If this goes on, check the cluster's health."


@dataclass
class Searcher:
    """Searches of one index pattern. With `pit`, they all see the same documents."""

    cluster: Cluster
    index: str
    parse: Parser = wire.loads
    pit: str | None = None

    @property
    def _operation(self) -> str:
        return f"read {self.index}"

    def search(self, body: Json) -> Json:
        body = {"track_total_hits": False} | body
        if not self.pit:
            return self._whole(self._ask(path(self.index, "_search"), body))
        reply = self._ask("/_search", body | {"pit": {"id": self.pit, "keep_alive": _KEEP_ALIVE}})
        self.pit = reply.body.get("pit_id", self.pit)
        return self._whole(reply)

    def aggregate(self, query: Json, aggregation: Json, **more: Any) -> Json:
        body = {"size": 0, "query": query, "aggs": {"it": aggregation}, **more}
        result: Json = self.search(body)["aggregations"]["it"]
        return result

    def count(self, query: Json, filters: dict[str, Json], **more: Any) -> dict[str, int]:
        """How many of the query's documents pass each filter."""
        buckets = self.aggregate(query, {"filters": {"filters": list(filters.values())}}, **more)["buckets"]
        return {name: bucket["doc_count"] for name, bucket in zip(filters, buckets, strict=True)}

    def histogram(
        self, query: Json, time: str, start: int, end: int, width: int, weight: str | None = None
    ) -> dict[int, int]:
        """Documents of [start, end), or their `weight`, by the start of each bucket that has any."""
        per_width = {"date_histogram": {"field": time, "fixed_interval": f"{width}ms", "min_doc_count": 1}}
        totals: dict[int, int] = {}
        for edge in range(start // width * width, end, width * _MOST_BUCKETS):
            stop = min(end, edge + width * _MOST_BUCKETS)
            found = self.aggregate(
                all_of(query, time_range(time, max(start, edge), stop)), per_width | weighing(weight)
            )
            totals |= {bucket["key"]: weight_of(bucket) for bucket in found["buckets"] if edge <= bucket["key"] < stop}
        return {bucket: count for bucket, count in totals.items() if count}

    @contextlib.contextmanager
    def frozen(self) -> Iterator["Searcher"]:
        """A searcher on a point in time, which is closed afterwards whatever happens."""
        is_elastic = self.cluster.product == "elasticsearch"
        ending = ("_pit",) if is_elastic else ("_search", "point_in_time")
        params = {"keep_alive": _KEEP_ALIVE} | ({} if is_elastic else {"allow_partial_pit_creation": "false"})
        reply = self.cluster.request(self._operation, "POST", path(self.index, *ending), params=params, allow=[404])
        view = replace(self, pit=reply.body.get("id" if is_elastic else "pit_id"))
        try:
            self._whole(reply)
            yield view
        finally:
            if view.pit:
                self._close(path(*ending), {"id": view.pit} if is_elastic else {"pit_id": [view.pit]})

    def pages(self, body: Json, size: int, expected: int | None = None) -> Generator[list[Any], None, None]:
        """Every hit once, in no particular order.

        When few hits are `expected`, one plain search is tried first, which holds nothing open in the cluster.
        """
        body = body | {"size": size}
        if expected is not None and expected < size:
            hits = self.search(body | {"sort": ["_doc"]})["hits"]["hits"]
            if len(hits) < size:
                yield hits
                return
        yield from self._scroll(body) if self.cluster.product == "opensearch" else self._search_after(body)

    def _search_after(self, body: Json) -> Iterator[list[Any]]:
        body = body | {"sort": ["_shard_doc"]}
        with self.frozen() as view:
            while hits := view.search(body)["hits"]["hits"]:
                yield hits
                if len(hits) < body["size"]:
                    return
                body["search_after"] = hits[-1]["sort"]

    def _scroll(self, body: Json) -> Iterator[list[Any]]:
        """OpenSearch before 3.3 has no tiebreaker for search_after but `_id`, which it would load onto the heap."""
        body = body | {"sort": ["_doc"], "track_total_hits": True}
        reply = self._ask(path(self.index, "_search"), body, scroll=_KEEP_ALIVE)
        scroll = reply.body.get("_scroll_id")
        try:
            left = self._whole(reply)["hits"]["total"]["value"]
            while hits := self._whole(reply)["hits"]["hits"]:
                yield hits
                if (left := left - len(hits)) <= 0:
                    break
                self.cluster.check_running(self._operation)
                onward = {"scroll": _KEEP_ALIVE, "scroll_id": scroll}
                # Not repeatable: a second try would get the page after the lost one.
                reply = self.cluster.request(
                    self._operation, "POST", "/_search/scroll", onward, allow=[404], repeatable=False, parse=self.parse
                )
                scroll = reply.body.get("_scroll_id", scroll)
            if left:
                raise PartialRead(f"Could not {self._operation}: {left} documents did not arrive. {_HELD}")
        finally:
            if scroll:
                self._close("/_search/scroll", {"scroll_id": [scroll]})

    def _ask(self, target: str, body: Json, **params: str) -> Reply:
        self.cluster.check_running(self._operation)
        params |= {"allow_partial_search_results": "false"}
        return self.cluster.request(
            self._operation, "POST", target, body, params=params, allow=[404], remedy=_REMEDY, parse=self.parse
        )

    def _close(self, target: str, body: Json) -> None:
        with contextlib.suppress(LogquakeError):  # it expires by itself, and this must not hide the first failure
            self.cluster.request("close a search", "DELETE", target, body, allow=[404])

    def _whole(self, reply: Reply) -> Json:
        body, start = reply.body, f"Could not {self._operation}"
        shards, remotes = body.get("_shards", {}), body.get("_clusters", {})
        if reply.error == "search_context_missing_exception" or (reply.status == 404 and self.pit):
            raise PartialRead(f"{start}: the search expired, or lost an index, between two pages. {_HELD}")
        if reply.error == "index_not_found_exception" or (shards.get("total") == 0 and not remotes):
            raise no_index(self.index)
        if reply.status == 404:
            raise failure(self._operation, 404, body.get("error"), _REMEDY)
        if shards.get("failed") or shards.get("successful", 0) < shards.get("total", 0):
            reason = "".join(f" ({cause(first.get('reason'))[1]})" for first in shards.get("failures", ())[:1])
            raise PartialRead(f"{start}: {shards['successful']} of {shards['total']} shards answered{reason}. {_HELD}")
        if body.get("timed_out"):
            raise PartialRead(f"{start}: the search timed out in the cluster. {_HELD}")
        if remotes.get("successful", 0) < remotes.get("total", 0):
            raise PartialRead(f"{start}: {remotes['successful']} of {remotes['total']} clusters answered. {_HELD}")
        return body


def no_index(pattern: str) -> NoIndex:
    return NoIndex(
        f"No index matches {pattern}, or the user may not read it. Check the job's index; "
        "if the logs are still to come, the job starts when they do."
    )


def time_range(field: str, start: int | None, end: int | None) -> Json:
    """The query for [start, end), whatever date format the field has."""
    edges = {"gte": start, "lt": end}
    bounds = {name: iso(min(max(edge, 0), _LAST_MOMENT)) for name, edge in edges.items() if edge is not None}
    return {"range": {field: bounds | {"format": "strict_date_optional_time"}}}


def exists(field: str) -> Json:
    return {"exists": {"field": field}}


def all_of(*queries: Json | None) -> Json:
    return {"bool": {"filter": list(filter(None, queries))}}


def none_of(*queries: Json) -> Json:
    return {"bool": {"must_not": list(queries)}}


def weighing(field: str | None) -> Json:
    """What to add to an aggregation so that `weight_of` its buckets is their number of messages."""
    return {"aggs": {"weight": {"sum": {"field": field, "missing": 1}}}} if field else {}


def weight_of(bucket: Json) -> int:
    return int(min(round(bucket["weight"]["value"]), 2**62) if "weight" in bucket else bucket["doc_count"])
