"""Turns a text file, packed or not and in any usual encoding, into plain UTF-8, in bounded memory."""

import codecs
import gzip
import hashlib
import re
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from relwarehouse.errors import RelwarehouseError
from relwarehouse.etl.sources.base import MAX_LINE_BYTES

# Real exports pack some 5 to 50 times.
MAX_PACKING_RATIO = 500
_RATIO_APPLIES_FROM = 50_000_000
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# An accented Latin letter or a euro sign in UTF-8, which Windows-1252 text all but never holds.
_UTF8_LETTER = re.compile(b"\xc3[\x80-\xbf]|\xe2\x82\xac")


@dataclass(frozen=True)
class PlainText:
    path: Path  # UTF-8, perhaps with a byte-order mark
    digest: str
    lines: int
    blank_lines_at_end: int
    has_one_line_ending: bool  # all LF or all CRLF
    encoding: str
    is_bare: bool  # no cell can be padded, or be a placeholder such as N/A


class _UndecodableError(Exception):
    def __init__(self, line: int) -> None:
        self.line = line


def plain_text(path: Path, name: str, encoding: str | None, scratch: Path) -> PlainText:
    """Tries a byte-order mark, then strict UTF-8, then Windows-1252. Guessers take short Portuguese text for cp1250."""
    chosen = _known_encoding(encoding) if encoding else _evident_encoding(next(_chunks(path, name), b""))
    try:
        return _survey(path, name, chosen or "utf-8", scratch)
    except _UndecodableError as error:
        line, problem = error.line, f"is not {chosen} text"
    if chosen is None:
        problem = "is not UTF-8, though other lines are"
        if not any(_UTF8_LETTER.search(chunk) for chunk in _chunks(path, name)):
            try:
                return _survey(path, name, "cp1252", scratch)
            except _UndecodableError as error:
                line, problem = error.line, "is neither UTF-8 nor Windows-1252"
    raise RelwarehouseError(
        f"{name}, row {line}: this line {problem}. Save the file as UTF-8, or name its encoding, "
        "such as --encoding cp1250."
    )


def _known_encoding(encoding: str) -> str:
    try:
        "".encode(encoding)  # also refuses codecs that are not for text
        return codecs.lookup(encoding).name.removesuffix("-sig")
    except (LookupError, ValueError):
        raise RelwarehouseError(f"--encoding {encoding} is not known. Try utf-8, cp1252 or utf-16.") from None


def _evident_encoding(start: bytes) -> str | None:
    for mark, encoding in (*_MARKS, (codecs.BOM_UTF8, "utf-8")):
        if start.startswith(mark):
            return encoding
    start = start[:200]
    for zeros, letters, encoding in ((start[1::2], start[::2], "utf-16-le"), (start[::2], start[1::2], "utf-16-be")):
        if zeros.count(0) > 0.8 * len(zeros) and letters.count(0) == 0:
            return encoding
    return None


def _is_packed(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(2) == b"\x1f\x8b"


def _chunks(path: Path, name: str) -> Iterator[bytes]:
    most = max(path.stat().st_size * MAX_PACKING_RATIO, _RATIO_APPLIES_FROM)
    try:
        with gzip.open(path) if _is_packed(path) else path.open("rb") as file:
            while chunk := file.read(MAX_LINE_BYTES):
                most -= len(chunk)
                if most < 0:
                    raise RelwarehouseError(
                        f"{name} unpacks to over {MAX_PACKING_RATIO} times its size, the limit. If it is real, "
                        "unpack it first."
                    )
                yield chunk
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise RelwarehouseError(f"{name} is a damaged or incomplete gzip file. Copy or export it again.") from None


def _survey(path: Path, name: str, encoding: str, scratch: Path) -> PlainText:
    needs_copy = encoding != "utf-8" or _is_packed(path)
    copy = scratch / "plain.csv"
    decoder = codecs.getincrementaldecoder(encoding)()
    digest = hashlib.sha256()
    lines = returns = pairs = open_line = 0
    ending, is_bare = b"", True
    with copy.open("wb") as file:
        try:
            for chunk in _chunks(path, name):
                if encoding != "utf-8":
                    chunk = decoder.decode(chunk).encode()
                elif not chunk.isascii() or decoder.getstate()[0]:
                    decoder.decode(chunk)
                open_line = _check_chunk(chunk, open_line, name, lines + 1)
                is_bare = is_bare and chunk.isascii() and not any(byte in chunk for byte in b' \t\x1a"/\\#(<')
                digest.update(chunk)
                lines += chunk.count(b"\n")
                if b"\r" in chunk or returns:
                    returns += chunk.count(b"\r")
                    pairs += (ending[-1:] + chunk).count(b"\r\n")
                ending = (ending + chunk[-4096:])[-4096:]
                if needs_copy:
                    file.write(chunk)
            decoder.decode(b"", final=True)
        except UnicodeError as error:
            before = error.object[: error.start].count(b"\n") if isinstance(error, UnicodeDecodeError) else 0
            raise _UndecodableError(lines + before + 1) from None
    blank = max(ending[len(ending.rstrip(b"\r\n")) :].count(b"\n") - 1, 0)
    is_even = returns == 0 or returns == pairs == lines
    return PlainText(
        copy if needs_copy else path, digest.hexdigest(), lines + (open_line > 0), blank, is_even, encoding, is_bare
    )


def _check_chunk(chunk: bytes, open_line: int, name: str, line: int) -> int:
    """Refuse binary data and overlong lines; returns the length of the line left open."""
    if (zero := chunk.find(0)) >= 0:
        line += chunk.count(b"\n", 0, zero)
        raise RelwarehouseError(
            f"{name}, row {line}: this is binary data, not text. Export the file as CSV, Excel or Parquet."
        )
    breaks = [place for place in (chunk.find(b"\n"), chunk.find(b"\r")) if place >= 0]
    if open_line + min(breaks, default=len(chunk)) > MAX_LINE_BYTES:
        raise RelwarehouseError(
            f"{name}, row {line}: the line is over the limit of {MAX_LINE_BYTES:,} bytes. Check that this is a table."
        )
    return len(chunk) - 1 - max(chunk.rfind(b"\n"), chunk.rfind(b"\r")) if breaks else open_line + len(chunk)
