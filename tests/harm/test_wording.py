import pytest

from logquake.model.findings import Sender
from logquake.stages.harm.mentions import Directory
from logquake_detectors.harm.names import Name
from logquake_detectors.harm.records import HOST, MEMBER, SERVICE
from logquake_detectors.harm.wording import REBOOT, START, STOP, read
from logquake_detectors.outcomes import DEBUG, ERROR, FATAL, INFO, UNSTATED, WARNING


@pytest.mark.parametrize(
    ("text", "stated", "level"),
    [
        ("Out of memory: Killed process <*>", INFO, FATAL),
        ("java.lang.OutOfMemoryError: Java heap space", UNSTATED, FATAL),
        ("x509: certificate has expired or is not yet valid", WARNING, FATAL),
        ("java.net.SocketException: reset", UNSTATED, ERROR),
        ("failed to allocate an address", WARNING, ERROR),
        ("PSQLException: An I/O error occurred while sending to the backend", ERROR, ERROR),
        ("nfs: server <*> not responding", UNSTATED, WARNING),
        ("retrying after error", INFO, WARNING),
        ("match finished: outcome no_driver", INFO, WARNING),
        ("UPS <*> on battery", UNSTATED, FATAL),
        ("EDAC MC0: <*> UE memory read error on <*>", UNSTATED, FATAL),
        ('database "shop" must be vacuumed within <*> transactions', WARNING, FATAL),
    ],
)
def test_failures(text, stated, level):
    assert read(text, stated).failure and read(text, stated).level == level


@pytest.mark.parametrize(
    ("text", "stated"),
    [
        ("done, no error", UNSTATED),
        ("<*> invoices written, <*> errors", UNSTATED),
        ("GET /error.html", UNSTATED),
        ("FPU exception support", UNSTATED),
        ("Intel machine check architecture supported.", UNSTATED),
        ("policy timeout=<*> failOnError=false", INFO),
        ("kernel panic", DEBUG),
        ("card checked, error=none", INFO),
        ("canceling autovacuum task", ERROR),
        ("Deny IP spoof from <*> to <*>", FATAL),
        ("terminating connection due to idle-session timeout", FATAL),
        ("Inbound TCP connection denied from <*> to <*>", FATAL),
        ("Failed password for invalid user <*> from <*>", ERROR),
        ("ClientAbortException: Broken pipe", ERROR),
        ("Interface <*>, changed state to up", ERROR),
        ("Alarm cleared: PEM <*> Not OK", FATAL),
        ("this cache is deprecated, as it may corrupt results", WARNING),
    ],
)
def test_no_failures(text, stated):
    assert not read(text, stated).failure and read(text, stated).level < ERROR


@pytest.mark.parametrize(
    ("text", "mark"),
    [
        ("Received SIGTERM, shutting down gracefully", STOP),
        ("System is rebooting (patching).", REBOOT),
        ("Starting CheckoutApplication v<*> using Java <*>", START),
        ("Node <*> drained and removed from the cluster", STOP),
        ("Rebooting instance", 0),
        ("Checkout started for cart <*>", 0),
        ("Starting logrotate.service - Rotate log files...", 0),
    ],
)
def test_changes(text, mark):
    assert read(text, INFO).mark == mark


def test_a_wait_for_its_own_pool_is_no_symptom():
    assert read("Connection to db timed out after <*>", ERROR).symptom
    assert not read("HikariPool-<*> - Connection is not available, request timed out after <*>", ERROR).symptom


SERVICES = ("stock-service", "orders", "pg-main", "shop-1", "shop-2")
NAMES = [*(Name(SERVICE, name) for name in SERVICES), Name(HOST, host="nfs-1.example.com")]
DIRECTORY = Directory([*NAMES, Name(MEMBER, "orders", "node-3", "orders-7d9-x2")], [1] * 6 + [50])


@pytest.mark.parametrize(
    ("line", "symptom", "named"),
    [
        ("call to stock timed out", True, ["stock-service"]),
        ("GET http://stock-service.shop.svc:8080/ failed", False, ["stock-service"]),
        ("could not list orders", False, []),
        ("dial tcp 10.0.0.7:5432: connection refused", True, ["pg-main"]),
        ("nfs: server nfs-1 not responding", True, ["nfs-1.example.com"]),
        ("back-off restarting pod=orders-7d9-x2", False, ["orders"]),
        ("Server shop/shop-2 is DOWN", True, ["shop-2"]),
        ("shop-1 cannot connect", True, []),
    ],
)
def test_who_a_line_names(line, symptom, named):
    assert [found.name for found in DIRECTORY.mentioned(line, Sender("shop-1", "shop-1"), symptom, 100)] == named


def test_nobody_is_named_before_their_first_line():
    assert DIRECTORY.mentioned("pod=orders-7d9-x2", Sender("kubelet", "kubelet"), False, 49) == ()
