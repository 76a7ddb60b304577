"""From a file's bytes to clean UTF-8, whatever it was saved as."""

import codecs
import re
from collections.abc import Iterable, Iterator
from itertools import islice

from logquake.errors import BadInput

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)
_FOREIGN = (
    (rb"PK\x03\x04", "a zip archive or a spreadsheet; unpack it, or save it as CSV"),
    (rb"(?s:.{257})ustar[\x00 ]", "a tar archive; unpack it and give the folder"),
    (rb"LPKSHHRH", "a binary journal; pipe `journalctl --file FILE -o json` in"),
    (rb"ElfFile\x00", "a Windows event log; export it as CSV"),
    (rb"PAR1\x15", "a Parquet file; export it as CSV or NDJSON"),
    (rb"%PDF-\d", "a PDF document; give the log as text"),
)
_CONTROLS = bytes([*range(1, 7), *range(14, 27), *range(28, 32), 127])
_CODE_PAGES = ["cp932", "gb18030", "cp949", "cp950", "euc_jp"]
_CODE_PAGES += ["cp1252", "cp1250", "cp1251", "cp1253", "cp1255", "cp1256", "cp874"]
_KANA, _HANGUL = "[\u3041-\u30ff]", "[\uac00-\ud7a3]"
_COLOUR = re.compile(rb"\x1b\[[0-9;?]{0,40}[A-Za-z]")
_LOOK = 1 << 16


class Decoder:
    """Decodes one file, any number of times."""

    def __init__(self, name: str, encoding: str | None) -> None:
        self._name = name
        self._encoding = encoding
        self.code_page: str | None = None
        """The legacy encoding that had to be guessed, if any."""
        self.stray_bytes = False

    def decode(self, blocks: Iterable[bytes]) -> Iterator[bytes]:
        """UTF-8 with plain spaces and line ends, and no byte-order marks, NULs or colours, in whole characters."""
        decoder: codecs.IncrementalDecoder | None = None
        guessing = bare_returns = False
        for block in blocks:
            if decoder is None:
                marked = _marked(block) or self._encoding
                guessing = not marked and not self.code_page
                decoder = codecs.getincrementaldecoder(marked or self.code_page or "utf-8")("replace")
                head = block[:_LOOK].decode(marked, "replace").encode(errors="replace") if marked else block[:_LOOK]
                self._refuse_binary(block, head)
                bare_returns = b"\n" not in head.rstrip(b"\n") and b"\r" in head.rstrip()
            if guessing and block.isascii() and not decoder.getstate()[0]:
                yield _cleaned(block, bare_returns)
                continue
            # A log may be ASCII for gigabytes, so the choice waits for the first bytes that tell.
            if guessing and (page := _code_page(decoder.getstate()[0] + block)):
                block = decoder.getstate()[0] + block
                self.code_page, decoder = page, codecs.getincrementaldecoder(page)("replace")
            guessing = guessing and not self.code_page and not _proves_utf8(block)
            text = decoder.decode(block)
            self.stray_bytes |= "\ufffd" in text and "\ufffd".encode() not in block
            text = text.replace("\ufeff", "").replace("\xa0", " ").replace("\u202f", " ")
            yield _cleaned(text.encode(errors="replace"), bare_returns)
        if decoder and (rest := decoder.decode(b"", final=True)):
            yield rest.encode(errors="replace")

    def _refuse_binary(self, block: bytes, head: bytes) -> None:
        for magic, advice in _FOREIGN:
            if re.match(magic, block):
                raise BadInput(f"{self._name} is {advice}.")
        # A crash or a rotation by truncation leaves one long run of NULs in a sound log; binary data has many.
        head = re.sub(rb"\x00+", b"\x01", head)
        controls = len(head) - len(head.translate(None, _CONTROLS))
        if controls > 2 and controls > 0.05 * len(head):
            raise BadInput(f"{self._name} is binary, not a log. Give text, CSV or JSON, plain or compressed.")


def _marked(block: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if block.startswith(mark):
            return encoding
    # Without a mark, wide encodings show in the NULs beside each ASCII character.
    head = block[:4096]
    empty = tuple(head[i::4].count(0) > 0.4 * len(head[i::4]) for i in range(4))
    wide: dict[tuple[bool, ...], str] = {
        (False, True, False, True): "utf-16-le",
        (True, False, True, False): "utf-16-be",
        (False, True, True, True): "utf-32-le",
        (True, True, True, False): "utf-32-be",
    }
    return wide.get(empty) if len(head) >= 8 else None


def _proves_utf8(block: bytes) -> bool:
    # Other encodings form a valid sequence now and then, by chance.
    text = block.decode(errors="ignore")
    return len(text) - len(text.encode("ascii", "ignore")) >= 20


def _code_page(block: bytes) -> str | None:
    """The legacy encoding of `block`, or None for UTF-8, which may hold stray bytes."""
    text = codecs.getincrementaldecoder("utf-8")("replace").decode(block)
    stray = text.count("\ufffd") - block.count("\ufffd".encode())
    if not stray or len(text) - len(text.encode("ascii", "ignore")) >= 2 * stray:
        return None
    words = dict.fromkeys(word for word in block.split() if not word.isascii())
    telling = b" ".join(islice(words, 2000))[:_LOOK]
    runs = re.findall(rb"[\x80-\xff]+", telling)
    # Western languages put an accent here and there; other scripts fill whole words with high bytes.
    if sum(len(run) for run in runs if len(run) > 2) < 0.3 * sum(map(len, runs)):
        return "cp1252"
    # A log has too few distinct words for statistics, but these scripts hardly ever appear by accident.
    for page, script, least in (("cp932", _KANA, 0.2), ("euc_jp", _KANA, 0.2), ("euc_kr", _HANGUL, 0.95)):
        letters = re.sub(r"[\x00-\x7f]", "", telling.decode(page, "replace"))
        if len(letters) >= 8 and len(re.findall(script, letters)) >= least * len(letters) and not _cyrillic(runs):
            return page.replace("euc_kr", "cp949")
    from charset_normalizer import from_bytes  # slow to import, and seldom needed

    matches = from_bytes(telling, cp_isolation=_CODE_PAGES)
    best = matches.best()
    if best and best.coherence > 0.1 and best.encoding in _CODE_PAGES:
        return best.encoding
    # Too few words to tell a language by. Cyrillic still shows in its letter case; for the rest, the likeliest.
    if _cyrillic(runs):
        return "cp1251"
    tidy = {match.encoding for match in matches if best and match.chaos <= best.chaos}
    return next((page for page in _CODE_PAGES if page in tidy), "cp1252")


def _cyrillic(runs: list[bytes]) -> bool:
    return sum(bool(re.fullmatch(rb"[\xc0-\xff][\xe0-\xff\xb8]*", run)) for run in runs) >= 0.9 * len(runs)


def _cleaned(block: bytes, bare_returns: bool) -> bytes:
    if b"\r" in block:
        # Dropping every CR also mends a CRLF that is split between two blocks.
        block = block.replace(b"\r", b"\n" if bare_returns else b"")
    if b"\x00" in block or b"\x1a" in block:
        block = block.translate(None, b"\x00\x1a")
    return _COLOUR.sub(b"", block) if b"\x1b" in block else block
