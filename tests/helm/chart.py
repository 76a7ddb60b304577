"""Render the chart with the real Helm."""

import subprocess
from pathlib import Path

import yaml

from tests.paging.programs import helm_program

PROJECT = Path(__file__).parents[2]
CHART = PROJECT / "helm" / "logquake"
VALUES = {path.stem: path for path in sorted((Path(__file__).parent / "values").glob("*.yaml"))}


def helm(*arguments, values=None):
    command = [helm_program(), *arguments, *(["--values=-"] if values else [])]
    return subprocess.run(command, input=yaml.safe_dump(values), capture_output=True, text=True)


class Release:
    def __init__(self, base=None, values=None, *, name="watch", flags=()):
        flags = [*flags, *([f"--values={VALUES[base]}"] if base else [])]
        done = helm("template", name, CHART, "--namespace=ops", *flags, values=values)
        assert done.returncode == 0, done.stderr
        self.text = done.stdout
        self.objects = [found for found in yaml.safe_load_all(self.text) if found]

    def one(self, kind, name=None):
        """By default, the object of this kind that is not a hook's copy."""
        found = [found for found in self.objects if found["kind"] == kind]
        if len(found) > 1:
            found = [each for each in found if each["metadata"]["name"] == (name or "watch-logquake")]
        (only,) = found
        return only

    def pod(self, command):
        """The pod that runs `run`, `setup` or `check`."""
        if command == "check":
            return self.one("Pod")
        return self.one("Deployment" if command == "run" else "Job")["spec"]["template"]
