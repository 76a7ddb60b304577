"""Who is running. It only guides how jobs are shared out; the leases decide who has one."""

from logquake.cluster.client import Cluster, Json
from logquake.cluster.records import Record


def announce(cluster: Cluster, prefix: str, owner: str, now: int, lease_ms: int, group: str = "replicas") -> list[str]:
    """Count `owner` as alive for `lease_ms`, and return all in `group` who are, in order."""

    def edit(record: Json | None) -> Json:
        alive = [row for row in _others(record, owner) if row["expires"] > now]
        return {"replicas": [*alive, {"owner": owner, "expires": now + lease_ms}]}

    roster = Record(cluster, prefix, "roster", group).change(edit)
    return sorted([owner, *(row["owner"] for row in _others(roster, owner))])


def withdraw(cluster: Cluster, prefix: str, owner: str, group: str = "replicas") -> None:
    Record(cluster, prefix, "roster", group).change(lambda record: record and {"replicas": _others(record, owner)})


def _others(record: Json | None, owner: str) -> list[Json]:
    return [row for row in (record or {}).get("replicas", ()) if row["owner"] != owner]
