"""Headless Chromium, for the report's tests and for its picture."""

import os
import shutil
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager

from playwright.sync_api import Browser, sync_playwright

_NAMES = (
    "chromium",
    "chromium-browser",
    "google-chrome",
    "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome",
)
_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-domain-reliability", "--no-pings"]


class NoBrowser(Exception):
    pass


@contextmanager
def chromium() -> Iterator[Browser]:
    program = _find() or _install()
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=program, args=_QUIET) as browser:
        yield browser


def _find() -> str | None:
    return next(filter(None, map(shutil.which, _NAMES)), None)


def _install() -> str:
    if shutil.which("apt-get"):
        apt = ["apt-get"] if os.geteuid() == 0 else ["sudo", "--non-interactive", "apt-get"]
        for command in (["update"], ["install", "--yes", "chromium"]) if shutil.which(apt[0]) else ():
            subprocess.run([*apt, *command], stdin=subprocess.DEVNULL, capture_output=True)
    if program := _find():
        return program
    raise NoBrowser("Chromium is not on PATH; install it (on Debian: apt-get install chromium).")
