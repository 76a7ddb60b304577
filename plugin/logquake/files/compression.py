"""Compressed input, recognised by its first bytes and unpacked a bounded piece at a time."""

import bz2
import gzip
import io
import lzma
import re
import zlib
from collections.abc import Callable, Iterator

import zstandard

DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zstandard.ZstdError)
"""What reading raises when an archive is cut short or corrupt."""

_PIECE = 1 << 20


def unpacked(file: io.BufferedReader, size: int) -> Iterator[bytes]:
    """The content of `file`, in pieces. Of a damaged archive, all that precedes the damage comes before the error."""
    magic = file.peek(10)[:10]
    read: Callable[[int], bytes] = file.read
    if magic.startswith(b"\x1f\x8b"):
        read = gzip.GzipFile(fileobj=file).read1
    elif re.match(rb"BZh[1-9](?:1AY&SY|\x17rE8P\x90)", magic):
        read = bz2.BZ2File(file).read1
    elif magic.startswith(b"\xfd7zXZ\x00"):
        read = lzma.LZMAFile(file).read1  # noqa: SIM115 (the caller closes `file`)
    elif re.match(rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18", magic):
        yield from _zstd(file)
        return
    while piece := read(size if read == file.read else min(size, _PIECE)):
        yield piece


def _zstd(file: io.BufferedReader) -> Iterator[bytes]:
    # The library's stream reader ends without a word when a frame is cut short, so frames are followed here.
    # Its output has no limit either; 512 bytes of input cannot give more than 16 MB.
    decompressor = zstandard.ZstdDecompressor()
    frame = decompressor.decompressobj()
    while packed := file.read(512):
        while packed:
            if frame.eof:
                frame = decompressor.decompressobj()
            if piece := frame.decompress(packed):
                yield piece
            packed = frame.unused_data if frame.eof else b""
    if not frame.eof:
        raise EOFError("the last frame is cut short")
