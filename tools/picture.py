"""Regenerate the README's picture from the demo's report."""

import sys
import tempfile
from pathlib import Path

from logquake.cli.demo import demo_on_files
from logquake.demo.simulation import Simulation
from logquake.times import from_iso
from tools.browser import NoBrowser, chromium

PICTURE = Path(__file__).resolve().parents[1] / "docs" / "images" / "report.png"
_END = from_iso("2026-03-23")  # a fixed day, so that the picture changes only when the product does
_WIDTH = 1200


def photograph(report: Path, picture: Path) -> None:
    """From the top of the page to the foot of the timeline."""
    with chromium() as browser:
        page = browser.new_page(viewport={"width": _WIDTH, "height": 800}, locale="en-GB", offline=True)
        page.goto(report.resolve().as_uri())
        height = page.evaluate("document.querySelector('#timeline .card').getBoundingClientRect().bottom") + 10
        page.screenshot(path=picture, full_page=True, clip={"x": 0, "y": 0, "width": _WIDTH, "height": height})


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        demo_on_files(Simulation(_END), Path(folder))
        try:
            photograph(Path(folder) / "report.html", PICTURE)
        except NoBrowser as error:
            sys.exit(str(error))
    print(PICTURE)


if __name__ == "__main__":
    main()
