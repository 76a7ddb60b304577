"""Bulk requests in which every item is accounted for."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Literal

from logquake.cluster import wire
from logquake.cluster.client import Cluster
from logquake.cluster.failures import BUSY, ClusterError, failure

_MOST_BYTES = 5_000_000
_MOST_ACTIONS = 10_000


@dataclass(frozen=True, slots=True)
class Action:
    verb: Literal["index", "delete"]
    index: str
    id: str
    source: bytes = b""
    version: int | None = None
    """If given, a document with a higher version stays as it is."""

    def lines(self) -> bytes:
        target: dict[str, object] = {"_index": self.index, "_id": self.id}
        if self.version is not None:
            target |= {"version": self.version, "version_type": "external_gte"}
        return wire.dumps({self.verb: target}) + (b"\n%b\n" % self.source if self.source else b"\n")


def send(cluster: Cluster, operation: str, actions: Iterable[Action]) -> int:
    """Carry out every action or raise. Returns how many changed something."""
    return sum(_send_chunk(cluster, operation, chunk) for chunk in chunks(actions))


def chunks(actions: Iterable[Action]) -> Iterator[list[Action]]:
    """Within a chunk only the last action on a document is kept, or a retried earlier one could undo it."""
    chunk: dict[tuple[str, str], Action] = {}
    size = 0
    for action in actions:
        if chunk and (size + len(action.source) > _MOST_BYTES or len(chunk) >= _MOST_ACTIONS):
            yield list(chunk.values())
            chunk, size = {}, 0
        chunk[action.index, action.id] = action
        size += len(action.source)
    if chunk:
        yield list(chunk.values())


def _send_chunk(cluster: Cluster, operation: str, pending: list[Action]) -> int:
    done = 0
    for last in cluster.attempts(operation):
        data = b"".join(action.lines() for action in pending)
        params = {"filter_path": "items.*.status,items.*.error,items.*.failure_store"}
        items = cluster.request(operation, "POST", "/_bulk", data, params=params).body.get("items", [])
        if len(items) != len(pending):
            raise ClusterError(
                f"Could not {operation}: the reply accounts for {len(items)} of {len(pending)} documents. "
                f"Check any proxy before {cluster.address}."
            )
        again = []
        for action, item in zip(pending, items, strict=True):
            outcome = item[action.verb]
            status = outcome["status"]
            superseded = status == 409 and action.version is not None
            if status < 300 and outcome.get("failure_store") != "used":
                done += 1
            elif status in BUSY and not last:
                again.append(action)
            elif not superseded and (action.verb, status) != ("delete", 404):
                remedy = f"If the mappings of {action.index} were changed, delete the index and run `logquake setup`."
                raise failure(f"{operation} ({action.index}, id {action.id})", status, outcome.get("error"), remedy)
        if not (pending := again):
            break
    return done
