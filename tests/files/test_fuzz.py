"""A short run of the fuzzer."""

from tests.files.fuzz import run_case


def test_mutated_logs_are_read_or_refused(tmp_path):
    assert sum(run_case(seed, tmp_path) for seed in range(200)) > 80
