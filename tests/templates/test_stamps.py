import pytest

from logquake_detectors.templates.api import mine_templates
from logquake_detectors.templates.stamps import STAMP_RULES, stamp
from tests.templates.generated import generated_log


@pytest.mark.parametrize("seed", range(3))
def test_a_stamp_has_one_template_and_stamps_are_few(seed):
    messages, _ = generated_log(seed, 5_000)
    stamps = [stamp(message) for message in messages]
    assert len(set(zip(stamps, mine_templates(messages), strict=True))) == len(set(stamps)) < len(messages) / 5


@pytest.mark.parametrize(
    "messages",
    [
        ["step 5...done", "step 5...failed"],
        ["\x1b[31mERROR\x1b[0m x", "\x1b[31mWARN\x1b[0m x"],
        ["%LINK-3-UPDOWN: x", "%LINK-3-CHANGED: x"],
        ["job-1-started", "job-1-failed"],
        ["oops\njava.io.IOException\n\tat a.B(B.java:1)", "oops\njava.io.EOFException\n\tat a.B(B.java:1)"],
    ],
)
def test_what_the_miner_keeps_apart_has_two_stamps(messages):
    assert len(set(mine_templates(messages))) == len(set(map(stamp, messages))) == 2


def test_frames_and_lists_do_not_multiply_stamps():
    assert len({stamp("evict " + "17, " * n + "4\nKeyError" + "\n\tat a.B(B.java:1)" * n) for n in range(50)}) == 1


@pytest.mark.parametrize("piece", ["word ", "a", "1", "/", "a.", "a://", "0 ", "中"])
def test_a_stamp_fits_a_keyword_field(piece):
    assert len(stamp(piece * 30_000).encode()) < 32_766


def test_replacements_hold_nothing_that_java_and_python_read_differently():
    assert not any(set(replacement) & set("$\\") for _, replacement in STAMP_RULES)
