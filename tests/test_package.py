"""What a user installs: the wheel, away from the checkout."""

import ast
import doctest
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import logquake_detectors
from tests.connector.rig import Rig
from tests.support.indices import call

ROOT = Path(__file__).parent.parent


def test_the_wheel_sets_a_cluster_up_from_outside_the_checkout(tmp_path, elasticsearch_url, prefix):
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
        packed = set(wheel.namelist())
    assert {name.split("/")[0].split("-")[0] for name in packed} == {
        "logquake",
        "logquake_detectors",
        "logquake_mappings",
    }
    pages = {
        str(path.relative_to(ROOT / "plugin")) for path in ROOT.glob("plugin/**/*") if path.suffix in (".js", ".css")
    }
    assert pages and pages <= packed

    def run(*arguments):
        environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
        command = [sys.executable, *arguments]
        return subprocess.run(command, cwd=tmp_path, env=environment, check=True, capture_output=True, text=True).stdout

    assert run("-c", "from logquake.assets import mappings; print(mappings())").startswith(str(tmp_path))
    config = Rig(elasticsearch_url, prefix).file(tmp_path)
    run("-m", "logquake", "setup", "-c", config)
    run("-m", "logquake", "setup", "-c", config, "--export", "kibana")
    assert call(elasticsearch_url, "GET", f"/_index_template/{prefix}*")["index_templates"]
    assert list(tmp_path.glob("kibana/*.ndjson")) and list(tmp_path.glob("kibana/rules/*.json"))


def test_detectors_have_no_input_output_or_clock_and_do_not_import_the_plugin():
    imported = set()
    for path in ROOT.glob("detectors/**/*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                names = (
                    [node.module or ""] if isinstance(node, ast.ImportFrom) else [alias.name for alias in node.names]
                )
                imported |= {name.split(".")[0] for name in names}
    assert "numpy" in imported
    assert not imported & {"logquake", "time", "pathlib", "socket", "pickle", "elasticsearch"}


def test_the_public_api_is_documented_by_examples_that_run():
    page = ROOT / "docs" / "api.md"
    assert all(f"`{name}" in page.read_text() for name in logquake_detectors.__all__)
    outcome = doctest.testfile(str(page), module_relative=False)
    assert outcome.attempted and not outcome.failed
