"""One file or pipe, as chunks of numbered lines."""

import io
import stat
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import nullcontext
from itertools import islice
from pathlib import Path
from typing import Any, cast

import numpy as np
import polars as pl

from logquake.errors import BadInput
from logquake.files.compression import DAMAGE, unpacked
from logquake.files.encoding import Decoder
from logquake.files.tally import LINE
from logquake.lines import limits
from logquake.text import one_line

RAW = "#raw"
BLOCK = limits.LINE_BYTES
_CHUNK_LINES = 250_000
_PIECE = 1_750_000
# A pipe cannot be read twice, so what is looked at beforehand is held in memory.
_PIPE_LOOK = 64 << 20


class Stream:
    """Reads from the start each time. A pipe may be looked at often, and read in full once."""

    def __init__(self, path: str, encoding: str | None = None) -> None:
        self.path = path
        self.name = "standard input" if path == "-" else one_line(path, 300)
        self.size: int | None = None
        self.done = 0
        """Bytes of the file, as stored, that the full read has passed."""
        self.modified = time.time_ns() // 1_000_000
        self.damage: str | None = None
        """Why reading stopped before the end."""
        self.cut_lines = 0
        self.decoder = Decoder(self.name, encoding)
        self._pipe: Iterator[bytes] | None = None
        self._held: list[bytes] = []
        self._position = 0
        self._stopped_early = False
        if path != "-" and stat.S_ISREG((status := Path(path).stat()).st_mode):
            self.size, self.modified = status.st_size, status.st_mtime_ns // 1_000_000

    def blocks(self, look: int | None = None) -> Iterator[bytes]:
        """Clean UTF-8: all of it, or with `look` about that many bytes."""
        return self.decoder.decode(self._all(BLOCK)) if look is None else self._first(look)

    def chunks(self, look: int | None = None, blocks: int = 1) -> Iterator[pl.DataFrame]:
        """Lines (RAW) and their numbers (LINE), blank ones included, from so many `blocks` at a time."""
        number, parts = 1, map(lines_of, self._whole_lines(self.blocks(look), partial=look is not None))
        while together := list(islice(parts, blocks)):
            for lines in pl.concat(together, rechunk=True).to_frame().iter_slices(_CHUNK_LINES):
                yield lines.hstack([pl.Series(LINE, np.arange(number, number + len(lines)))])
                number += len(lines)

    def pieces(self) -> Iterator[bytes]:
        """All lines, each with its line break, about as many at a time as the processor's cache holds."""
        return self._whole_lines(self.decoder.decode(self._all(min(BLOCK, _PIECE))), partial=False)

    def _whole_lines(self, blocks: Iterable[bytes], partial: bool) -> Iterator[bytes]:
        self.cut_lines, rest, any_whole = 0, b"", False
        for block in blocks:
            first, last = block.find(b"\n"), block.rfind(b"\n")
            if first < 0:
                rest = (rest + block)[: limits.LINE_BYTES + 1] if len(rest) <= limits.LINE_BYTES else rest
                continue
            yield b"".join((self._cut(rest + block[:first]), memoryview(block)[first : last + 1]))
            rest, any_whole = block[last + 1 :], True
        if rest and not (partial and any_whole and self._stopped_early):
            yield self._cut(rest) + b"\n"

    def _cut(self, line: bytes) -> bytes:
        self.cut_lines += len(line) > limits.LINE_BYTES
        return line[: limits.LINE_BYTES].decode(errors="ignore").encode()

    def _all(self, size: int) -> Iterator[bytes]:
        while self._held:
            yield self._held.pop(0)
        for block in self._pipe or self._read(size):
            self.done = self._position
            yield block
        self.done = self.size or self._position

    def _first(self, look: int) -> Iterator[bytes]:
        self._stopped_early = False
        for block in self.decoder.decode(self._read(min(look, BLOCK)) if self.size is not None else self._hold()):
            if look <= 0:
                self._stopped_early = True
                return
            yield block
            # A log that was truncated in place can start with gigabytes of nothing.
            look -= 0 if block.isspace() else len(block)

    def _hold(self) -> Iterator[bytes]:
        self._pipe = self._pipe or self._read(BLOCK)
        yield from self._held
        while sum(map(len, self._held)) < _PIPE_LOOK and (block := next(self._pipe, b"")):
            self._held.append(block)
            yield block
        self._stopped_early = sum(map(len, self._held)) >= _PIPE_LOOK

    def _read(self, size: int) -> Iterator[bytes]:
        try:
            opened = nullcontext(sys.stdin.buffer) if self.path == "-" else Path(self.path).open("rb")  # noqa: SIM115
        except OSError as error:
            raise BadInput(f"{self.name} cannot be opened: {error.strerror}.") from None
        with opened as file:
            counted = _Counted(cast(io.BufferedIOBase, file))
            pieces: list[bytes] = []
            length = 0
            try:
                for piece in unpacked(io.BufferedReader(counted, 1 << 16), size):
                    pieces.append(piece)
                    length += len(piece)
                    while length >= size:
                        self._position, data = counted.position, b"".join(pieces)
                        pieces, length = [data[size:]] if length > size else [], length - size
                        yield data[:size]
            except DAMAGE as error:
                self.damage = one_line(str(error))
            self._position = counted.position
            if length:
                yield b"".join(pieces)


class _Counted(io.RawIOBase):
    """Counts the bytes taken from a file, and fills each read, so that a slow pipe still shows its first bytes."""

    def __init__(self, file: io.BufferedIOBase) -> None:
        self._file = file
        self.position = 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        count = self._file.readinto(buffer)
        self.position += count
        return count


def lines_of(text: bytes) -> pl.Series:
    """Of UTF-8 in which each line ends in a line break."""
    # Polars unpacks whatever starts like an archive, and a line may start with `x^`, as zlib does.
    if text[:1] in b"x(\x1f":
        return pl.read_lines(b"\n" + text, name=RAW).to_series().slice(1)
    return pl.read_lines(text, name=RAW).to_series()


def filled(chunk: pl.DataFrame) -> pl.DataFrame:
    """The lines that are not blank."""
    if ((chunk[RAW] >= "!") & (chunk[RAW] < "\x7f")).all():  # a look at first bytes is ten times as fast
        return chunk
    keep = chunk[RAW].str.contains(r"\S")
    return chunk if keep.all() else chunk.filter(keep)
