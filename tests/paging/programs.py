"""Find the programs that tests run, or fetch them into the user's cache."""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest

HELM = "helm.sh/helm/v4/cmd/helm@v4.3.2"


def cache():
    folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "logquake"
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def missing(what):
    """CI must run everything; on a developer's machine the summary names what to install."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(what)


def debian_program(package, *names):
    """The package is unpacked and not installed: that needs no root, and starts no service."""
    unpacked = cache() / package / "usr" / "bin" / names[0]
    if found := next(filter(None, map(shutil.which, (*names, unpacked))), None):
        return str(found)
    if shutil.which("apt-get"):
        with tempfile.TemporaryDirectory(dir=cache()) as folder:
            download = ["apt-get", "-qq", "download", package]
            if subprocess.run(download, cwd=folder).returncode and os.geteuid() == 0:
                subprocess.run(["apt-get", "-qq", "update"])
                subprocess.run(download, cwd=folder)
            for archive in Path(folder).glob("*.deb"):
                subprocess.run(["dpkg-deb", "--extract", archive, Path(folder) / package], check=True)
                (Path(folder) / package).rename(cache() / package)
    if not unpacked.exists():
        missing(f"{names[-1]} is not on PATH; install it (on Debian: apt-get install {package})")
    return str(unpacked)


def helm_program():
    built = cache() / f"helm-{HELM.partition('@')[2]}" / "helm"
    if found := shutil.which("helm") or shutil.which(built):
        return str(found)
    if shutil.which("go"):
        subprocess.run(["go", "install", HELM], env=os.environ | {"GOBIN": str(built.parent)}, cwd=cache())
    if not built.exists():
        missing(f"helm is not on PATH; install it, or install Go, with which the tests build {HELM}")
    return str(built)
