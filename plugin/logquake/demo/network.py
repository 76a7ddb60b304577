"""The simulated network: its sites, what its hosts print every day, and what goes wrong."""

from dataclasses import dataclass
from typing import Literal

from logquake_detectors.settings import DAY, HOUR, MINUTE

DAYS = 21
SITES = {"europe": ("ams", "fra"), "america": ("nyc", "sfo"), "asia": ("sin", "tyo")}
HOURS_AHEAD = {"europe": 1, "america": -6, "asia": 8}

Line = tuple[float, str, str]
"""A weight, a level, and a text with slots to fill."""

_COMMON: tuple[Line, ...] = (
    (3, "info", "Accepted publickey for {user} from {ip} port {port} ssh2"),
    (2, "info", "NTP clock synchronised to {ip}, offset {small} ms"),
    (2, "info", "Health check passed in {ms} ms"),
    (0.3, "warning", "CPU temperature {percent} C is above the soft limit"),
)
ROLES: dict[str, tuple[Line, ...]] = {
    "router": (
        (8, "info", "Received {small} route updates from neighbor {ip}"),
        (4, "info", "Interface ge-0/0/{small} utilisation is {percent}%"),
        (3, "info", "DHCP lease {ip} renewed for {mac}"),
        (1, "warning", "ACL denied tcp from {ip} to port {port}"),
        *_COMMON,
    ),
    "web": (
        (14, "info", "Served GET /api/orders/{id} with status 200 in {ms} ms"),
        (5, "info", "Cache miss for key session:{id}, fetched from origin"),
        (3, "info", "TLS handshake completed with {ip}"),
        (1, "warning", "Slow upstream response from {ip} after {ms} ms"),
        (0.3, "error", "Client {ip} closed the connection before the response was sent"),
        *_COMMON,
    ),
    "db": (
        (8, "info", "Committed transaction {id} with {small} rows"),
        (4, "info", "Checkpoint complete, wrote {port} buffers"),
        (3, "info", "Replica {ip} is {ms} ms behind"),
        (0.5, "warning", "Lock wait of {ms} ms on table orders"),
        *_COMMON,
    ),
}
HOSTS = (("router", 1), ("web", 1), ("web", 2), ("db", 1))


@dataclass(frozen=True)
class Fault:
    name: str
    shows_as: Literal["event", "spike", "drop", "routine"]
    """An event prints its own lines; a spike only more of the usual ones; a routine is an event that must not page."""
    place: tuple[str, ...]
    spans: tuple[tuple[int, int], ...]
    """Start, from the beginning of the log, and duration."""
    per_minute: float = 0
    lines: tuple[Line, ...] = ()


def _at(day: int, hour: float, minutes: int) -> tuple[int, int]:
    return day * DAY + round(hour * HOUR), minutes * MINUTE


FAULTS = (
    Fault(
        "Uplink flaps",
        "event",
        ("europe", "fra", "fra-router-1"),
        (_at(8, 14.2, 25), _at(13, 9.6, 40), _at(19, 17.1, 30)),
        24,
        (
            (4, "error", "BGP session with neighbor {ip} went down: hold timer expired"),
            (3, "error", "Link ge-0/0/{small} lost carrier"),
            (2, "warning", "Withdrawing {port} prefixes learned from {ip}"),
            (1, "warning", "OSPF adjacency with {ip} is being rebuilt"),
        ),
    ),
    Fault(
        "Disk fails",
        "event",
        ("asia", "sin", "sin-db-1"),
        (_at(10, 5.4, 50), _at(17, 21.7, 35)),
        15,
        (
            (4, "error", "I/O error on device sda, sector {id}"),
            (2, "critical", "RAID array md0 is degraded, {small} blocks unreadable"),
            (2, "warning", "Retrying fsync of segment {id} after failure"),
        ),
    ),
    Fault(
        "Password guessing",
        "event",
        ("america", "nyc"),
        (_at(15, 11.0, 70),),
        30,
        (
            (5, "warning", "Failed password for invalid user admin{small} from {ip} port {port}"),
            (2, "error", "Too many authentication failures, disconnecting {ip}"),
            (1, "warning", "Banned {ip} for {ms} seconds"),
        ),
    ),
    Fault(
        "DNS outage",
        "event",
        ("europe", "ams"),
        (_at(15, 11.6, 60),),
        20,
        (
            (4, "error", "DNS lookup timed out after {ms} ms, resolver {ip} unreachable"),
            (3, "error", "Upstream payments returned 503, request {id} abandoned"),
            (1, "warning", "Circuit breaker opened after {small} consecutive failures"),
        ),
    ),
    Fault("Site goes silent", "drop", ("asia", "tyo"), (_at(18, 3.0, 180),)),
    Fault("Traffic surge", "spike", ("america", "sfo", "sfo-web-2"), (_at(16, 20.0, 45),), 8),
    Fault(
        "Nightly backup",
        "routine",
        ("america", "nyc", "nyc-db-1"),
        tuple(_at(day, 2.0, 15) for day in range(DAYS)),
        20,
        (
            (6, "info", "Backup copied chunk {id} to cold storage"),
            (2, "info", "Backup verified checksum of archive {id}"),
        ),
    ),
)
