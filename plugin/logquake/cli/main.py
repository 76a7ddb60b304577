"""The entry point: run a command, and turn any failure into a short message and an exit code."""

import gc
import os
import sys

from logquake.cli.commands import app
from logquake.cli.compiling import say_compiling
from logquake.errors import LogquakeError
from logquake.text import one_line
from logquake_detectors.compiled import Kernel


def main() -> None:
    # Imports and documents are millions of objects without cycles; collecting after every 700 costs a tenth of a run.
    gc.set_threshold(100_000, 20, 20)
    # A thread that comes back from a brief kernel would otherwise wait 5 ms for one that runs Python.
    sys.setswitchinterval(0.0003)
    Kernel.on_compile = say_compiling
    try:
        app(prog_name="logquake")
    except LogquakeError as error:
        _fail(str(error), error.exit_code)
    except BrokenPipeError:
        # The reader has what it wanted, as with `| head`. Python would complain again while flushing at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except MemoryError:
        _fail("Out of memory. Analyse a shorter range, or set a coarser `resolution` such as 10s.", 1)
    except Exception as error:
        if os.environ.get("LOGQUAKE_DEBUG"):
            raise
        _fail(f"Internal error, {type(error).__name__}: {error}\nRun with LOGQUAKE_DEBUG=1 and report the trace.", 1)
    finally:
        gc.freeze()  # spares the collections that Python would make on its way out


def _fail(message: str, code: int) -> None:
    lines = [one_line(line, 1000) for line in message.splitlines()]
    print("logquake: " + "\n  ".join(lines), file=sys.stderr)
    sys.exit(code)
