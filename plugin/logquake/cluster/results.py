"""Read back and delete what a job wrote."""

import contextlib
from collections.abc import Iterator

from logquake.cluster import bulk
from logquake.cluster.client import Cluster, Json, path
from logquake.cluster.failures import NoIndex
from logquake.cluster.search import Searcher, all_of, time_range
from logquake.cluster.setup import index_name
from logquake.job.documents import Body, Kind

_PAGE = 2_000


def read(
    cluster: Cluster,
    prefix: str,
    kind: Kind,
    job: str,
    start: int | None = None,
    end: int | None = None,
    query: Json | None = None,
) -> Iterator[Body]:
    """The job's documents with `@timestamp` in [start, end), oldest first; none if the index is not there."""
    body = {"query": _of_job(job, time_range("@timestamp", start, end), query), "sort": ["@timestamp"]}
    for hit in _hits(cluster, index_name(prefix, kind), body):
        yield hit["_source"]


def delete(cluster: Cluster, prefix: str, kind: Kind, job: str, query: Json | None) -> int:
    """Delete the job's documents that match, and return how many."""
    index = index_name(prefix, kind)
    hits = _hits(cluster, index, {"query": _of_job(job, query), "_source": False, "version": True})
    # Naming the version spares a document that was rewritten meanwhile, and lets the same version be written again.
    actions = (bulk.Action("delete", index, hit["_id"], version=hit["_version"]) for hit in hits)
    return bulk.send(cluster, f"delete from {index}", actions)


def _of_job(job: str, *queries: Json | None) -> Json:
    return all_of({"term": {"logquake.job": job}}, *queries)


def _hits(cluster: Cluster, index: str, body: Json) -> Iterator[Json]:
    # A user who may only read sees what was written up to a second ago.
    if cluster.request(f"refresh {index}", "POST", path(index, "_refresh"), allow=[403, 404]).status == 404:
        return
    with (
        contextlib.suppress(NoIndex),
        contextlib.closing(Searcher(cluster, index).pages(body, _PAGE, expected=0)) as pages,
    ):
        for page in pages:
            yield from page
