"""Put a job's documents into the cluster."""

from collections.abc import Sequence

from logquake.cluster.client import Cluster
from logquake.cluster.writer import Writer
from logquake.config.schema import Config, JobConfig
from logquake.job.documents import Document
from logquake.job.messages import Layout
from logquake.kibana.links import add_links
from logquake.times import from_iso, wall_clock
from logquake_detectors.settings import HOUR


class Publisher:
    def __init__(self, cluster: Cluster, config: Config, job: JobConfig) -> None:
        self._writer, self._config, self._job = Writer(cluster, config.output.prefix), config, job

    def publish(self, documents: Sequence[Document], layout: Layout, version: int, now: int | None) -> None:
        """A document of a higher version is never replaced. With no `now`, all findings belong to the past."""
        job = self._job
        findings = [d for d in documents if d.kind in ("events", "alerts")]
        for found in findings:
            if now is None:
                found.own["status"] = "resolved"  # nothing follows a backfill that could resolve it later
            # A spike's end is only known a unit later, so an alert is still news for a while after it.
            stale = now is None or now - from_iso(found.body["event"]["end"]) > max(
                HOUR, 2 * job.unit + job.every + job.delay
            )
            found.own["backfill"] = stale and found.own["status"] == "resolved"
        add_links(self._config, job, layout, findings)
        self._writer.write(documents, wall_clock(), version)
