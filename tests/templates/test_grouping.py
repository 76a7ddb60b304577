import doctest

import polars as pl
import pytest

from logquake_detectors.templates import api
from logquake_detectors.templates.api import mine_templates
from logquake_detectors.templates.miner import TemplateMiner
from logquake_detectors.templates.settings import TemplateSettings
from tests.templates.generated import STATEMENTS, generated_log

SERVICES = "search ledger mailer kafka redis vault consul traefik grafana loki tempo minio etcd".split()  # noqa: SIM905


def texts(messages, **options):
    return {template.text for template in mine_templates(messages, **options)}


def count(messages):
    return len(set(mine_templates(messages)))


def one_at_a_time(messages):
    """With a restart after each."""
    state, ids = None, []
    for message in messages:
        miner = TemplateMiner(TemplateSettings(), state)
        ids.append(miner.id(miner.assign(pl.Series([message]))[0]))
        state = miner.save()
    return ids


def test_the_documented_example():
    assert doctest.testmod(api) == (0, 3)


@pytest.mark.parametrize(
    ("messages", "text"),
    [
        (["login by ann", "login by bob"], "login by <*>"),
        (["login by ann", "login by mary jane", "login by Mark Price"], "login by <*>"),
        (["login by mark", "login by ann"], "login by <*>"),
        (["user Ann logged in", "user Mary Jane logged in", "user test logged in"], "user <*> logged in"),
        (["Ann joined the call", "Sam O'Neil joined the call"], "<*> joined the call"),
        (["login by Анна", "login by bob"], "login by <*>"),
        (["link eth0 is down", "link bond12 is down"], "link <*> is down"),
        (["read 5 bytes in 3 ms", "read 1.5 MiB in 2 s"], "read <*> in <*>"),
        (["due Mon Jan 5 10:00:00 UTC 2026", "due Fri May 1 09:30:00 CET 2026"], "due <*>"),
        (["evict [1, 2, 3] now", "evict [4] now", "evict [] now"], "evict [<*>] now"),
        (["handlers [TERM, HUP] set", "handlers [TERM, INT, QUIT] set"], "handlers [<*>] set"),
        (["retry policy = linear", "retry policy = random"], "retry policy = <*>"),
        (["lag: shard 1, shard 2", "lag: shard 1, shard 2, shard 3, shard 4"], "lag: shard <*>, shard <*>"),
        (["peer aa:bb:cc:dd:ee:ff left", "peer 00:1f:2e:3d:4c:5b left"], "peer <*> left"),
        (["fetch https://a.example/x?y=1 failed", "fetch /srv/a failed"], "fetch <*> failed"),
        (["denied dev= ino=4", "denied dev=tmpfs ino=5", "denied dev=a:b ino=6"], "denied dev=<*> ino=<*>"),
        (["\x1b[31mERROR\x1b[0m  disk 1", "ERROR disk 2"], "ERROR disk <*>"),
        (['GET /a "Mozilla/5.0 (X11; Linux) Gecko"', 'GET /b "curl/8.1.2"'], 'GET <*> "<*>"'),
        (["Узел 17 не отвечает", "Узел 4 не отвечает"], "Узел <*> не отвечает"),
        (["磁盘3已使用95%", "磁盘12已使用7%"], "磁盘<*>已使用<*>"),
        (["फ़ाइल 12 नहीं मिली", "फ़ाइल 7 नहीं मिली"], "फ़ाइल <*> नहीं मिली"),
        ([None, "", " \n "], "(empty message)"),
    ],
)
def test_one_template_together_or_one_at_a_time(messages, text):
    assert texts(messages) == {text}
    assert len(set(one_at_a_time(messages))) == 1


@pytest.mark.parametrize(
    "messages",
    [
        ["Failed to connect", "Failed to frobnicate", "Failed to write"],
        ['level=info msg="cache warm" took=3', 'level=info msg="cache cold" took=3'],
        ["job 7 state=queued", "job 7 state=zombie", "job 7 state=RUNNING"],
        ["probe 7 success=true", "probe 7 success=false"],
        ['{"ok": true, "n": 1}', '{"ok": false, "n": 1}'],
        ["%LINK-3-UPDOWN: port 1", "%LINK-5-CHANGED: port 1"],
        ["temperature 50 > 40", "temperature 30 < 40"],
        ["user.login 1", "user.logout 1"],
        ["Verbindung hergestellt", "Verbindung verloren", "Verbindung abgelehnt"],
        ["任务7执行成功", "任务7执行失败"],
        ['{\n  "event": "login"\n}', '{\n  "event": "logout"\n}'],
    ],
)
def test_kept_apart(messages):
    assert count(messages) == len(messages)


@pytest.mark.parametrize("outcomes", [("started", "paused"), ("up", "down"), ("succeeded", "failed")])
@pytest.mark.parametrize("before", [0, 4, 60])
def test_long_lines_that_differ_only_in_their_outcome_stay_apart(outcomes, before):
    words = ("the nightly copy of the main storage volume to the remote site " * 6).split()
    lines = [" ".join([*words[:before], outcome, *words[before:], "7"]) for outcome in outcomes]
    assert count(lines) == len(set(one_at_a_time(lines))) == 2


def test_an_outcome_is_not_swallowed_by_a_learned_variable():
    messages = [f"health check reports {word} today" for word in [*SERVICES, "failure", "timeout"]]
    assert texts(messages) == {"health check reports <*> today", *messages[-2:]}


@pytest.mark.parametrize(
    ("form", "names"),
    [
        ("{} restarted after a crash", SERVICES),
        ("cache warmed: {} done", ["redis", "varnish", "hazelcast"]),
        ('search "{}" gave nothing', ["red shoes", "big blue hat", "cheap flights"]),
        ("пользователь {} вошёл в систему", ["анна", "борис", "вера", "глеб", "дина", "егор"]),
        ("用户{}登录成功", ["张三", "李四", "王小明", "赵敏", "陈大文", "欧阳修", "刘洋"]),
        ("ユーザー{}がログインしました", ["田中", "鈴木", "佐藤", "高橋", "渡辺", "山本", "小林"]),
        ("ผู้ใช้{}เข้าสู่ระบบ", ["สมชาย", "มานี", "ปิติ", "วีระ", "ชูใจ", "อรุณ", "นภา"]),
    ],
)
def test_a_place_with_many_fillers_becomes_a_variable(form, names):
    messages = [form.format(name) for name in names]
    assert texts(messages) == {form.format("<*>")}


def test_a_variable_learned_late_continues_the_oldest_template():
    names = ["redis", "varnish", "hazelcast", "squid", "varnish"]
    first, second, third, fourth, again = one_at_a_time([f"cache warmed: {name} done" for name in names])
    assert first == third == fourth != second == again


def test_one_varying_place_does_not_open_its_neighbour():
    names = ["张三", "李四", "王五", "赵敏", "陈文", "周平", "刘洋"]
    assert texts([f"用户{name}{verb}了文档" for name in names for verb in ("阅读", "打印")]) == {
        "用户<*>阅读了文档",
        "用户<*>打印了文档",
    }


def test_details_show_until_they_vary():
    assert texts(["jk2_init() found eth0 on node-17"]) == {"jk2_init() found eth0 on node-<*>"}


def trace(exception, frames, start=""):
    calls = "".join(f"\n\tat com.example.Step{n}.run(Step{n}.java:{n})" for n in range(frames))
    return f"{start}Request {frames} failed\n{exception}: no route{calls}"


def test_one_exception_with_any_number_of_frames_is_one_template():
    traces = [trace("java.io.IOException", frames) for frames in range(20, 61)]
    traces.append(trace("java.io.IOException", 30, start="\r\n\n"))
    assert texts(traces) == {"Request <*> failed ... java.io.IOException"}


def test_another_exception_is_another_template():
    assert count([trace("java.io.IOException", 20), trace("java.lang.OutOfMemoryError", 20)]) == 2
    python = 'Traceback (most recent call last):\n  File "a.py", line 1, in f\n    g()\n{}: 7'
    assert count([python.format("KeyError"), python.format("ValueError")]) == 2


def test_masks():
    messages = ["plan gold chosen, ref AB", "plan free chosen, ref CD"]
    assert count(messages) == 2
    assert texts(messages, masks=[r"(?P<before>plan )\w+", "[A-Z]{2}"]) == {"plan <*> chosen, ref <*>"}


@pytest.mark.parametrize(("mask", "cause"), [("(", "unclosed group"), ("(?<=a)b", "look-"), ("a*", "empty text")])
def test_a_bad_mask_is_explained(mask, cause):
    with pytest.raises(ValueError, match=cause):
        TemplateSettings(masks=[mask])


def test_odd_arguments():
    assert mine_templates([]) == []
    assert texts(["bad \ud800 byte"]) == {"bad ? byte"}
    with pytest.raises(ValueError, match="list"):
        mine_templates("one message")


@pytest.mark.parametrize("seed", range(3))
def test_generated_logs_are_grouped_by_statement(seed):
    messages, truth = generated_log(seed)
    found = mine_templates(messages)
    pairs = set(zip(truth, found, strict=True))
    assert len(pairs) == len(set(found)), "two statements share a template"
    assert len(pairs) <= len(STATEMENTS) + 2
