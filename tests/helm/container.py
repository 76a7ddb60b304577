"""What the kubelet would make of a rendered pod: its files in a folder, its variables, and its arguments."""

import re
from dataclasses import dataclass
from pathlib import Path


@dataclass
class Container:
    args: list[str]
    env: dict[str, str]
    cwd: Path

    @property
    def config(self):
        """The arguments of `load_config`."""
        (path,) = (arg.removeprefix("--config=") for arg in self.args if arg.startswith("--config="))
        return Path(path), [arg.removeprefix("--set=") for arg in self.args if arg.startswith("--set=")]


def container(release, command, root, secrets, image_env=None):
    """Mounts become folders under `root`, and paths into them are rewritten. `secrets` is by name, then key."""
    pod = release.pod(command)["spec"]
    (spec,) = pod["containers"]
    volumes = {volume["name"]: volume for volume in pod["volumes"]}
    mounts = "|".join(re.escape(mount["mountPath"]) for mount in spec["volumeMounts"])

    def moved(text):
        return re.sub(f"(?:^|(?<==))(?:{mounts})(?=/|$)", lambda path: f"{root}{path[0]}", text)

    for mount in spec["volumeMounts"]:
        folder = Path(moved(mount["mountPath"]))
        folder.mkdir(parents=True)
        for name, text in _files(volumes[mount["name"]], release, secrets).items():
            (folder / name).write_text(moved(text))
            (folder / name).chmod(0o444)
        for parent in (root / part for part in folder.relative_to(root).parents):
            parent.chmod(0o755)
        folder.chmod(0o555 if mount.get("readOnly") else 0o777)

    env = (image_env or {}) | {variable["name"]: _value(variable, secrets) for variable in spec["env"]}
    env = {name: moved(value) for name, value in env.items()}
    return Container([moved(arg) for arg in spec["args"]], env, Path(moved(spec["workingDir"])))


def _files(volume, release, secrets):
    if "configMap" in volume:
        found = release.one("ConfigMap", volume["configMap"]["name"])
        assert found["metadata"]["name"] == volume["configMap"]["name"]
        return found["data"]
    sources = [source["secret"] for source in volume.get("projected", {}).get("sources", ())]
    return {item["path"]: secrets[source["name"]][item["key"]] for source in sources for item in source["items"]}


def _value(variable, secrets):
    match variable:
        case {"value": str(value)}:
            return value
        case {"valueFrom": {"secretKeyRef": {"name": name, "key": key}}}:
            return secrets[name][key]
        case {"valueFrom": {"fieldRef": {"fieldPath": "status.podIP"}}}:
            return "127.0.0.1"
    raise AssertionError(variable)
