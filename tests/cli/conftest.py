import sys
from typing import NamedTuple

import pytest

from logquake.cli.main import main


class Done(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture
def logquake(capsys, monkeypatch, tmp_path):
    """The command, in this process and in an empty folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("LOGQUAKE_DEBUG", "1")

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["logquake", *map(str, arguments)])
        with pytest.raises(SystemExit) as raised:
            main()
        return Done(raised.value.code or 0, *capsys.readouterr())

    return run
