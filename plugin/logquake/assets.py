"""Find the data that ships beside the code."""

from importlib.resources import files
from pathlib import Path


def mappings() -> Path:
    """The `mappings` folder: the checkout's own when run from one, so that edits show at once."""
    checkout = Path(__file__).resolve().parents[2]
    if (checkout / "plugin" / "logquake").is_dir():
        return checkout / "mappings"
    return Path(str(files("logquake_mappings").joinpath("README.md"))).parent
