"""The demo, run once for all tests. It ends on a fixed day, so that no test depends on the date."""

import pytest

from logquake.times import from_iso

DEMO_END = from_iso("2026-03-23")


@pytest.fixture(scope="session")
def demo_folder(tmp_path_factory):
    from logquake.cli.demo import demo_on_files
    from logquake.demo.simulation import Simulation

    folder = tmp_path_factory.mktemp("demo")
    demo_on_files(Simulation(DEMO_END), folder)
    return folder
