import json
import os
import re
import tomllib

import yaml

from logquake.config.loader import load_config
from tests.helm.chart import CHART, PROJECT
from tests.helm.image import DOCKERFILE, ENV, USER

PROBE = """
import json, os
from numba.core.registry import cpu_target
from logquake_detectors.compiled import kernel

@kernel
def double(number):
    return 2 * number

assert double(2) == 4
processor = cpu_target.target_context.codegen().magic_tuple()[1:]
print(json.dumps({"cached": bool(double.stats.cache_hits), "user": os.getuid(), "processor": processor}))
"""


def test_kernels_compiled_at_build_time_serve_an_unprivileged_user_on_any_processor(image):
    code, scratch = image.folder / "code", image.folder / "tmp"
    for folder in (code, scratch):
        folder.mkdir()
    (code / "probe.py").write_text(PROBE)
    image.install("import probe")
    building = ENV | {"NUMBA_CACHE_DIR": str(image.kernels)}
    assert not json.loads(image.run(["logquake"], building, code, entrypoint=False, privileged=True))["cached"]
    for path in (code, image.kernels, *image.kernels.rglob("*")):
        path.chmod(0o555)
    scratch.chmod(0o777)

    found = json.loads(image.run([], ENV | {"NUMBA_CACHE_DIR": str(scratch / "kernels")}, code))
    assert found == {"cached": True, "user": os.getuid() or USER, "processor": ["generic", ""]}
    # Why the entrypoint copies them; with nowhere to write, the command still works.
    assert not json.loads(image.run(["logquake"], building, code, entrypoint=False))["cached"]


def test_the_build_has_every_file_that_it_copies_and_the_wheel_needs():
    copied = {name for line in re.findall(r"^COPY (?!--)(.+) \S+$", DOCKERFILE, re.MULTILINE) for name in line.split()}
    allowed = {line[1:] for line in (PROJECT / ".dockerignore").read_text().split() if line.startswith("!")}
    assert copied == allowed and all((PROJECT / name).exists() for name in copied)

    project = tomllib.loads((PROJECT / "pyproject.toml").read_text())
    wheel = project["tool"]["hatch"]["build"]["targets"]["wheel"]
    needed = [*wheel["packages"], *wheel["force-include"], project["project"]["readme"]]
    assert {name.split("/")[0] for name in needed} | {wheel["hooks"]["custom"]["path"]} <= copied
    assert yaml.safe_load((CHART / "Chart.yaml").read_text())["appVersion"] == project["project"]["version"]


def test_the_compose_file_is_wired_up_and_open_only_to_this_machine():
    services = yaml.safe_load((PROJECT / "compose.yaml").read_text())["services"]
    assert all(port.startswith("127.0.0.1:") for service in services.values() for port in service.get("ports", ()))
    for name in ("setup", "logquake"):
        source, target, _ = services[name]["volumes"][0].split(":")
        assert target == "/data/" + services[name]["command"][1].removeprefix("--config=")
        config = load_config(PROJECT / source)
        assert {url.split("/")[2].split(":")[0] for url in (config.elasticsearch.url, config.kibana.url)} <= set(
            services
        )
