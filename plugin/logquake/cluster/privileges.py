"""Ask the cluster which of the privileges in `mappings/roles/logquake.json` the user lacks."""

from collections.abc import Iterable
from typing import NamedTuple

from logquake import assets
from logquake.cluster import wire
from logquake.cluster.client import Cluster
from logquake.cluster.setup import own_indices


class Lacking(NamedTuple):
    user: str
    sources: list[str]
    """Patterns that the user may read only in part, or not at all."""
    output: list[str]
    """Privileges on our own indices."""


def lacking(cluster: Cluster, prefix: str, patterns: Iterable[str]) -> Lacking | None:
    """None where the cluster cannot be asked: on OpenSearch, or with security off."""
    if cluster.product != "elasticsearch":
        return None
    reading, writing = wire.loads((assets.mappings() / "roles" / "logquake.json").read_bytes())["indices"]
    # An exclusion needs no privilege, and a remote cluster answers for itself.
    parts = {part.strip() for pattern in patterns for part in pattern.split(",")}
    sources = sorted(part for part in parts if part and not part.startswith("-") and ":" not in part)
    own = own_indices(prefix)
    asked = [writing | {"names": own}, *([reading | {"names": sources}] if sources else [])]
    unsupported = (400, 403, 404, 405, 500)
    target = "/_security/user/_has_privileges"
    reply = cluster.request("check privileges", "POST", target, {"index": asked}, allow=unsupported)
    if reply.status != 200:
        return None
    held = reply.body["index"]
    return Lacking(
        reply.body["username"],
        [source for source in sources if not held.get(source, {}).get("read", True)],
        [privilege for privilege in writing["privileges"] if not all(held[index][privilege] for index in own)],
    )
