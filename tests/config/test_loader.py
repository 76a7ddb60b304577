import pytest

from logquake.config.loader import load_analysis, load_config, load_connection
from logquake.errors import BadInput
from logquake.times import from_iso, parse_moment
from logquake_detectors.settings import DAY, HOUR, MINUTE, format_duration, parse_duration

MINIMAL = "elasticsearch: {url: 'http://127.0.0.1:9200'}\njobs:\n  - name: net\n    index: logs-*\n"
FULL = """
elasticsearch:
  url: https://es.example.com:9200
  api_key: ${ES_API_KEY}
output:
  prefix: ${PREFIX:-logquake}
lease: 1m
jobs:
  - name: network
    index: logs-network-*
    query: {term: {log.level: "$${literal}"}}
    fields: {time: "@timestamp", message: message}
    hierarchies:
      location: [cloud.region, site, host.name]
    start: 2026-03-02
    every: 1m
    delay: 0
    unit: 15m
    timezone: UTC
"""


@pytest.fixture
def file(tmp_path):
    def write(text, encoding="utf-8"):
        (tmp_path / "logquake.yml").write_text(text, encoding)
        return tmp_path / "logquake.yml"

    return write


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_only_url_name_and_index_are_required(file, encoding):
    (job,) = load_config(file(MINIMAL, encoding)).jobs
    assert (job.start, job.every, job.delay, job.unit) == ("now-28d", MINUTE, MINUTE, 15 * MINUTE)


def test_variables_dates_and_overrides(file, monkeypatch):
    monkeypatch.setenv("ES_API_KEY", "a:b#{c}")
    config = load_config(file(FULL), ["jobs.0.unit=1h", "jobs.0.samples.enabled=false"])
    assert config.elasticsearch.api_key.get_secret_value() == "a:b#{c}"
    assert "a:b#" not in repr(config)
    (job,) = config.jobs
    assert (config.output.prefix, job.start, job.unit, job.samples.enabled) == ("logquake", "2026-03-02", HOUR, False)
    assert job.query == {"term": {"log.level": "${literal}"}}


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (MINIMAL + "    evrey: 1m\n", r"jobs\[0\].evrey: unknown key. Did you mean every\?"),
        (MINIMAL + "    fields: {mesage: m}\n", r"jobs\[0\].fields.mesage: unknown key. Did you mean message\?"),
        (MINIMAL + "    hierarchies: {a: [{field: h, splitt: .}]}\n", r"Did you mean split\?"),
        (MINIMAL + "zzz: 1\n", "zzz: unknown key. Known: elasticsearch"),
        (MINIMAL + "    every: 60\n", "every: '60' is not a duration.*30s"),
        (MINIMAL + "    every: 0\n", "every: must be a whole number of seconds"),
        (MINIMAL + "    unit: 7m\n", "unit must divide a day"),
        (MINIMAL + "    timezone: Mars\n", "not a time zone.*Europe/Berlin"),
        (MINIMAL + "    start: yesterday\n", "not a time.*now-7d"),
        (MINIMAL + "    index: other\n", "line 5: 'index' is given twice"),
        (MINIMAL + "  - {name: net, index: b}\n", "two jobs are named 'net'"),
        (MINIMAL + "    query: ${NOT_SET_ANYWHERE}\n", "Export NOT_SET_ANYWHERE"),
        (MINIMAL.replace("    index: logs-*\n", ""), r"jobs\[0\].index: missing"),
        ("", "holds no settings"),
        ("elasticsearch:\n  password: hunter2: x\n", "line 2: this is not valid YAML"),
        ("elasticsearch:\n  password: *hunter2\n", "line 2: this is not valid YAML"),
        (MINIMAL.replace("http://", "ftp://me:hunter2@"), "elasticsearch.url: must look like"),
    ],
)
def test_a_mistake_is_named_with_its_remedy_and_no_secret(file, text, said):
    with pytest.raises(BadInput, match=said) as raised:
        load_config(file(text))
    assert "hunter2" not in str(raised.value)


def test_files_take_a_configs_first_job_without_its_secrets_and_flags_win(file):
    analysis = load_analysis(file(FULL), {"unit": "5m", "fields.time": None}, ["timezone=Asia/Tokyo"])
    assert (analysis.name, analysis.unit, analysis.timezone) == ("network", 5 * MINUTE, "Asia/Tokyo")
    assert analysis.entity_fields == ("cloud.region", "site", "host.name")


@pytest.mark.parametrize("override", ["unit", "jobs.7.unit=1h", "jobs.unit=1h"])
def test_a_bad_override_shows_a_good_one(file, override):
    with pytest.raises(BadInput, match="unit=1h"):
        load_config(file(MINIMAL), [override])


def test_a_connection_without_a_config_signs_in_from_the_environment():
    connection = load_connection("https://127.0.0.1", {"ES_USERNAME": "me", "ES_PASSWORD": "p"}, ["timeout=5s"])
    assert (connection.username, connection.password.get_secret_value(), connection.timeout) == ("me", "p", 5_000)


def test_durations_and_moments():
    assert [format_duration(parse_duration(text)) for text in ("1h30m", "2w", "250ms", 0)] == [
        "90m",
        "14d",
        "250ms",
        "0s",
    ]
    assert parse_moment("now-1d", 5 * DAY) == 4 * DAY
    assert parse_moment("2026-07-01", 0, "Europe/Berlin") == from_iso("2026-06-30T22:00:00Z")
