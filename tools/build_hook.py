"""Compile the kernels as the package is built, for the processor and the Numba at hand.

On any other they are ignored, and compiled at their first use. LOGQUAKE_PRECOMPILE=no skips this step.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

_SOURCES = ("plugin", "detectors")


def _wanted():
    # With a cache folder of its own, Numba does not look beside the sources.
    return os.environ.get("LOGQUAKE_PRECOMPILE") != "no" and not os.environ.get("NUMBA_CACHE_DIR")


class Precompile(BuildHookInterface):
    _scratch = None

    def dependencies(self):
        return list(self.metadata.core.dependencies) if _wanted() else []

    def initialize(self, version, build_data):
        if not _wanted():
            return
        root = Path(self.root)
        if version == "editable":
            self._compile(root)
            return
        # In a copy, since a checkout's cache also holds kernels of earlier sources.
        self._scratch = tempfile.TemporaryDirectory()
        copy = Path(self._scratch.name)
        for name in _SOURCES:
            shutil.copytree(root / name, copy / name, ignore=shutil.ignore_patterns("__pycache__"))
        if self._compile(copy):
            for path in copy.glob("detectors/**/__pycache__/*.nb[ci]"):
                build_data["force_include"][str(path)] = path.relative_to(copy / "detectors").as_posix()

    def finalize(self, version, build_data, artifact_path):
        if self._scratch:
            self._scratch.cleanup()

    def _compile(self, root):
        self.app.display_info("Compiling logquake's kernels, which takes about half a minute")
        path = os.pathsep.join(filter(None, (*(str(root / name) for name in _SOURCES), os.environ.get("PYTHONPATH"))))
        command = [sys.executable, "-m", "logquake.cli.precompile"]
        done = subprocess.run(command, env=os.environ | {"PYTHONPATH": path}, capture_output=True, text=True)
        if done.returncode:
            why = done.stderr.strip().rpartition("\n")[2]
            self.app.display_warning(f"The kernels will be compiled at their first use instead: {why}")
        return not done.returncode
