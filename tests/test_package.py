"""What a user installs: the wheel, away from the checkout."""

import ast
import doctest
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import logquake_detectors
from tests.connector.rig import Rig
from tests.support.indices import call

ROOT = Path(__file__).parent.parent


def install(project, folder, **variables):
    """Into `site` in the folder. Gives the wheel's files."""
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder]
    subprocess.run(build, cwd=project, check=True, env=without_settings() | variables)
    with zipfile.ZipFile(next(folder.glob("*.whl"))) as wheel:
        wheel.extractall(folder / "site")
        return set(wheel.namelist())


def without_settings():
    return {name: value for name, value in os.environ.items() if name not in ("NUMBA_CACHE_DIR", "LOGQUAKE_PRECOMPILE")}


@pytest.mark.parametrize("fails", [False, True])
def test_a_kernel_that_the_build_compiled_serves_the_installed_package(tmp_path, fails):
    project = tmp_path / "project"
    for name in ("plugin", "detectors", "mappings", "tools"):
        shutil.copytree(ROOT / name, project / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, project)
    one_kernel = "import numpy; from logquake_detectors import distinct; distinct.distinct_keys(numpy.arange(3))"
    (project / "plugin/logquake/cli/precompile.py").write_text("import missing" if fails else one_kernel)
    install(project, tmp_path)

    probe = f"{one_kernel}; print(distinct.__file__, bool(distinct._number.stats.cache_hits))"
    environment = without_settings() | {"PYTHONPATH": str(tmp_path / "site")}
    file, cached = subprocess.check_output([sys.executable, "-c", probe], env=environment, text=True).split()
    assert file.startswith(str(tmp_path / "site")) and cached == str(not fails)


def test_the_wheel_sets_a_cluster_up_from_outside_the_checkout(tmp_path, elasticsearch_url, prefix):
    packed = install(ROOT, tmp_path, LOGQUAKE_PRECOMPILE="no")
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
