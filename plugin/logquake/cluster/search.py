"""Searches that give the whole answer or raise, and that leave no context open."""

import contextlib
from collections.abc import Generator, Iterator
from dataclasses import dataclass

from logquake.cluster.client import Cluster, Json, Reply, path
from logquake.cluster.failures import NoIndex, PartialRead, cause, failure
from logquake.errors import LogquakeError
from logquake.times import iso

_KEEP_ALIVE = "5m"
_COMPLETENESS = "error,timed_out,_shards,_clusters,pit_id,_scroll_id,hits.total"
_REMEDY = "Check the job's index, query and fields."
_HELD = "Nothing was used; it will be read again. If this goes on, check the cluster's health."


@dataclass
class Searcher:
    """Searches of one index pattern. With `pit`, they all see the same documents."""

    cluster: Cluster
    index: str
    pit: str | None = None

    @property
    def _operation(self) -> str:
        return f"read {self.index}"

    def search(self, body: Json, keep: str, **params: str) -> Json:
        """One search. `keep` is a filter_path: the parts of the reply that are wanted."""
        self.cluster.check_running(self._operation)
        params |= {"allow_partial_search_results": "false", "filter_path": f"{_COMPLETENESS},{keep}"}
        body = {"track_total_hits": False} | body
        if self.pit:
            target, body = "/_search", body | {"pit": {"id": self.pit, "keep_alive": _KEEP_ALIVE}}
        else:
            target = path(self.index, "_search")
        reply = self.cluster.request(self._operation, "POST", target, body, params=params, allow=[404], remedy=_REMEDY)
        if self.pit:
            self.pit = reply.body.get("pit_id", self.pit)
        return reply.body if "scroll" in params and reply.status == 200 else self._whole(reply)

    @contextlib.contextmanager
    def frozen(self) -> Iterator["Searcher"]:
        """A searcher on a point in time, which is closed afterwards whatever happens."""
        if self.pit:
            yield self
            return
        is_elastic = self.cluster.product == "elasticsearch"
        ending = ("_pit",) if is_elastic else ("_search", "point_in_time")
        params = {"keep_alive": _KEEP_ALIVE} | ({} if is_elastic else {"allow_partial_pit_creation": "false"})
        reply = self.cluster.request(self._operation, "POST", path(self.index, *ending), params=params, allow=[404])
        view = Searcher(self.cluster, self.index, reply.body.get("id" if is_elastic else "pit_id"))
        try:
            self._whole(reply)
            yield view
        finally:
            if view.pit:
                self._close(path(*ending), {"id": view.pit} if is_elastic else {"pit_id": [view.pit]})

    def pages(self, body: Json, keep: str, size: int) -> Generator[list[Json], None, None]:
        """Every hit once, in the order of `body["sort"]` if there is one. `keep` names the wanted parts of a hit."""
        keep = ",".join(f"hits.hits.{part}" for part in keep.split(","))
        if self.cluster.product == "opensearch":
            yield from self._scroll(body | {"size": size}, keep)
            return
        body = body | {"size": size, "sort": [*body.get("sort", ()), "_shard_doc"]}
        with self.frozen() as view:
            while hits := _hits(view.search(body, f"{keep},hits.hits.sort")):
                yield hits
                if len(hits) < size:
                    return
                body["search_after"] = hits[-1]["sort"]

    def _scroll(self, body: Json, keep: str) -> Iterator[list[Json]]:
        """OpenSearch before 3.3 has no tiebreaker for search_after but `_id`, which it would load onto the heap."""
        body = {"sort": ["_doc"]} | body | {"track_total_hits": True}
        keep += ",hits.hits.sort"  # a hit that has none of the wanted parts must still be counted
        reply = Reply(200, Searcher(self.cluster, self.index).search(body, keep, scroll=_KEEP_ALIVE))
        scroll = reply.body.get("_scroll_id")
        try:
            left = self._whole(reply)["hits"]["total"]["value"]
            while hits := _hits(self._whole(reply)):
                yield hits
                if (left := left - len(hits)) <= 0:
                    break
                self.cluster.check_running(self._operation)
                reply = self.cluster.request(
                    self._operation,
                    "POST",
                    "/_search/scroll",
                    {"scroll": _KEEP_ALIVE, "scroll_id": scroll},
                    params={"filter_path": f"{_COMPLETENESS},{keep}"},
                    allow=[404],
                    repeatable=False,  # a second try would get the page after the lost one
                )
                scroll = reply.body.get("_scroll_id", scroll)
            if left:
                raise PartialRead(f"Could not {self._operation}: {left} documents did not arrive. {_HELD}")
        finally:
            if scroll:
                self._close("/_search/scroll", {"scroll_id": [scroll]})

    def _close(self, target: str, body: Json) -> None:
        with contextlib.suppress(LogquakeError):  # it expires by itself, and this must not hide the first failure
            self.cluster.request("close a search", "DELETE", target, body, allow=[404])

    def _whole(self, reply: Reply) -> Json:
        body, start = reply.body, f"Could not {self._operation}"
        shards, remotes = body.get("_shards", {}), body.get("_clusters", {})
        if reply.error == "index_not_found_exception" or (shards.get("total") == 0 and not self.pit and not remotes):
            raise no_index(self.index)
        if reply.error == "search_context_missing_exception":
            raise PartialRead(f"{start}: the search expired between two pages. {_HELD}")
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
    bounds = {name: iso(moment) for name, moment in (("gte", start), ("lt", end)) if moment is not None}
    return {"range": {field: bounds | {"format": "strict_date_optional_time"}}}


def _hits(reply: Json) -> list[Json]:
    hits: list[Json] = reply.get("hits", {}).get("hits", [])
    return hits
