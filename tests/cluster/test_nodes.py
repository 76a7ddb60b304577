import pytest

from tests.support import nodes
from tests.support.tools import Unavailable


def test_a_machine_that_cannot_run_a_node_is_told_what_it_lacks(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(Unavailable, match=r"need java, unzip .*LOGQUAKE_TEST_URL"):
        nodes.start("elasticsearch")
