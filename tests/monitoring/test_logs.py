import json
import logging
import sys

import pytest

from logquake.config.monitoring import Monitoring
from logquake.config.schema import Config
from logquake.monitoring.logs import configure

log = logging.getLogger("logquake.connector")
CONFIG = {
    "elasticsearch": {"url": "http://127.0.0.1:9200"},
    "jobs": [{"name": "network", "index": "logs-*"}],
    "notify": [{"type": "slack", "url": "http://127.0.0.1/hush-hush", "headers": {"X-Token": 'hush"token'}}],
}


@pytest.fixture(autouse=True)
def _restore_logging():
    root = logging.getLogger()
    handlers, level = root.handlers[:], root.level
    yield
    root.handlers = handlers
    root.setLevel(level)
    logging.getLogger("logquake").setLevel(logging.NOTSET)
    logging.captureWarnings(False)


def test_records_are_ecs_json_once_each_on_stderr(capsys):
    configure(Monitoring())
    configure(Monitoring())
    log.info("Read %d messages\nof \x1b[2J\ud800", 7, extra={"logquake.job": "network"})
    log.debug("too fine")
    logging.getLogger("elastic_transport.transport").warning("Retrying request")
    logging.getLogger("numba.core").info("compiling")

    out, err = capsys.readouterr()
    record = json.loads(err)
    assert out == "" and err.isascii() and "\x1b" not in err
    assert record["@timestamp"].endswith("Z") and record["log.level"] == "info" and record["ecs.version"]
    assert record["message"].startswith("Read 7 messages\n")
    assert (record["logquake"], record["service"]) == ({"job": "network"}, {"name": "logquake"})


def test_a_terminal_gets_one_harmless_line(capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    configure(Monitoring(log_level="debug"))
    log.debug("Found\n\x1b[2Jit", extra={"logquake.job": "network"})
    assert capsys.readouterr().err.endswith("Z DEBUG   network: Found \ufffd[2Jit\n")


@pytest.mark.parametrize("format", ["json", "text"])
def test_secrets_are_blanked_in_messages_fields_and_tracebacks(capsys, format):
    configure(Monitoring(log_format=format), Config(**CONFIG))
    try:
        raise OSError(f"cannot reach {CONFIG['notify'][0]['url']}")
    except OSError:
        log.exception("Lost %s", "https://ann:hush@es.example/", extra={"labels.sent": ['hush"token']})
    err = capsys.readouterr().err
    assert "hush" not in err and "https://***@es.example/" in err and "cannot reach ***" in err
