"""The image without Docker: the Dockerfile's entrypoint and variables, around the Python that runs the tests.

Under root, commands run as the image's user. What that user cannot reach, such as a Python under /root, is
mirrored into the image's folder; no permission outside it is touched.
"""

import os
import re
import shlex
import shutil
import stat
import subprocess
import sys
import sysconfig
import tempfile
from contextlib import contextmanager
from pathlib import Path

from tests.helm.chart import PROJECT

DOCKERFILE = (PROJECT / "Dockerfile").read_text()
ENV = dict(re.findall(r"^ENV (?!PATH=)(\w+)=(\S+)$", DOCKERFILE, re.MULTILINE))
USER = int(re.search(r"^USER (\d+)", DOCKERFILE, re.MULTILINE)[1])
_ROOT = os.geteuid() == 0


class Image:
    def __init__(self, folder):
        self.folder = folder
        self.kernels = folder / "kernels"
        for made in (self.kernels, folder / "bin"):
            made.mkdir()
        (folder / "home").mkdir(mode=0o555)
        shutil.copyfile(PROJECT / "docker" / "entrypoint", folder / "entrypoint")
        self._python, variables = self._interpreter()
        path = [*self._sources(), self._reached(Path(sysconfig.get_path("purelib")), "site-packages")]
        self._env = variables | {
            "PATH": f"{folder / 'bin'}:/usr/bin:/bin",
            "HOME": str(folder / "home"),
            "PYTHONPATH": os.pathsep.join(map(str, path)),
            "PYTHONDONTWRITEBYTECODE": "1",
        }
        self.install("from logquake.cli.main import main; main()")

    def install(self, program):
        """Make this Python text the image's `logquake` command."""
        script = self.folder / "bin" / "logquake"
        script.write_text(f'#!/bin/sh\nexec {shlex.join([str(self._python), "-c", program])} "$@"\n')
        script.chmod(0o755)

    def start(self, args, env, cwd, *, entrypoint=True, privileged=False, **streams):
        command = ["/bin/sh", self.folder / "entrypoint", *args] if entrypoint else args
        user = {"user": USER, "group": USER, "extra_groups": []} if _ROOT and not privileged else {}
        streams = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT} | streams
        return subprocess.Popen(command, env=self._env | env, cwd=cwd, text=True, **user, **streams)

    def run(self, *args, **options):
        with self.start(*args, **options) as process:
            try:
                output = process.communicate(timeout=300)[0]
            finally:
                process.kill()
        assert process.returncode == 0, output
        return output

    def _interpreter(self):
        python, library = Path(sys.executable).resolve(), Path(sysconfig.get_path("stdlib"))
        if _reachable(python) and _reachable(library):
            return python, {}
        home = self.folder / "python"
        _mirror(library, home / library.relative_to(sys.base_prefix), "site-packages", "test", "config-*")
        for shared in Path(sys.base_prefix).glob("lib/*.so*"):
            _place(shared, home / "lib" / shared.name)
        _place(python, home / "python")
        return home / "python", {"PYTHONHOME": str(home), "LD_LIBRARY_PATH": str(home / "lib")}

    def _sources(self):
        self._reached(PROJECT / "mappings", "mappings")
        return [self._reached(PROJECT / name, name) for name in ("plugin", "detectors")]

    def _reached(self, folder, name):
        return folder if _reachable(folder) else _mirror(folder, self.folder / name)


@contextmanager
def built():
    usual = Path(tempfile.gettempdir()).resolve()
    umask = os.umask(0o022)
    try:
        with tempfile.TemporaryDirectory(prefix="logquake-image-", dir=usual if _reachable(usual) else "/tmp") as name:
            Path(name).chmod(0o755)
            yield Image(Path(name))
    finally:
        os.umask(umask)


def _reachable(path):
    return not _ROOT or all(part.stat().st_mode & stat.S_IXOTH for part in (path, *path.parents))


def _mirror(source, target, *left_out):
    for folder, folders, files in os.walk(source, followlinks=True):
        ignored = shutil.ignore_patterns(*left_out)(folder, folders) if folder == str(source) else ()
        folders[:] = [name for name in folders if name not in ignored]
        there = target / Path(folder).relative_to(source)
        there.mkdir(parents=True)
        for name in files:
            if ".opt-" not in name:  # bytecode for `python -O` is half of the standard library's files
                _place(Path(folder, name), there / name)
    return target


def _place(source, target):
    """A hard link costs nothing, but shares its permissions; so only what anyone may read is linked."""
    status = source.stat()
    if status.st_mode & stat.S_IROTH and status.st_dev == target.parent.stat().st_dev:
        target.hardlink_to(source.resolve())
    else:
        shutil.copy2(source, target)
        target.chmod(0o755)
