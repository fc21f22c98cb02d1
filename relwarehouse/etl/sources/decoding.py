"""Turns a text file in any usual encoding, gzipped or not, into plain UTF-8. It reads the file in chunks to save memory."""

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

# Real exports compress by a factor of 5 to 50. A file that expands far more than that could fill the disk.
_MAX_COMPRESSION_RATIO = 500
_BYTES_ALWAYS_ALLOWED = 50_000_000
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# An accented Latin letter or a euro sign in UTF-8. These bytes almost never occur in Windows-1252 text.
_UTF8_LETTER = re.compile(b"\xc3[\x80-\xbf]|\xe2\x82\xac")
# An ASCII file without these bytes has no padded cell, and no placeholder such as N/A or (blank).
_BYTES_OF_UNCLEAN_CELLS = b' \t\x1a"/\\#(<'


@dataclass(frozen=True)
class Utf8File:
    path: Path  # the original file or a converted copy; it may start with a byte-order mark
    digest: str
    lines: int
    blank_lines_at_end: int
    has_uniform_line_endings: bool  # all LF or all CRLF
    original_encoding: str
    has_clean_cells: bool  # no cell can be padded, or be a placeholder such as N/A


class _UndecodableError(Exception):
    def __init__(self, line: int) -> None:
        self.line = line


def as_utf8(path: Path, encoding: str | None, scratch: Path) -> Utf8File:
    """Without `encoding`, try the encoding that the file's first bytes show, then strict UTF-8, then Windows-1252.

    Libraries that guess the encoding are not used, because they mistake short Portuguese text for cp1250.
    """
    known = _codec_name(encoding) if encoding else _encoding_from_start(next(_chunks(path), b""))
    try:
        return _convert(path, known or "utf-8", scratch)
    except _UndecodableError as error:
        line = error.line
    if known:
        problem = f"is not {known} text"
    elif any(_UTF8_LETTER.search(chunk) for chunk in _chunks(path)):
        problem = "is not UTF-8, though other lines are"
    else:
        try:
            return _convert(path, "cp1252", scratch)
        except _UndecodableError as error:
            line, problem = error.line, "is neither UTF-8 nor Windows-1252"
    raise RelwarehouseError(
        f"{path}, row {line}: this line {problem}. Save the file as UTF-8, or name its encoding, "
        "such as --encoding cp1250."
    )


def _codec_name(encoding: str) -> str:
    try:
        "".encode(encoding)  # also refuses codecs that are not for text
        return codecs.lookup(encoding).name.removesuffix("-sig")
    except (LookupError, ValueError):
        raise RelwarehouseError(f"--encoding {encoding} is not known. Try utf-8, cp1252 or utf-16.") from None


def _encoding_from_start(start: bytes) -> str | None:
    """The encoding that a byte-order mark names, or UTF-16 if nearly every second byte is zero."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if start.startswith(mark):
            return encoding
    even_bytes, odd_bytes = start[:200:2], start[1:200:2]
    for zeros, letters, encoding in ((odd_bytes, even_bytes, "utf-16-le"), (even_bytes, odd_bytes, "utf-16-be")):
        if zeros.count(0) > 0.8 * len(zeros) and letters.count(0) == 0:
            return encoding
    return None


def _is_gzipped(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(2) == b"\x1f\x8b"


def _chunks(path: Path) -> Iterator[bytes]:
    """The file's bytes, unpacked if it is gzipped."""
    bytes_allowed = max(path.stat().st_size * _MAX_COMPRESSION_RATIO, _BYTES_ALWAYS_ALLOWED)
    try:
        with gzip.open(path) if _is_gzipped(path) else path.open("rb") as file:
            while chunk := file.read(MAX_LINE_BYTES):
                bytes_allowed -= len(chunk)
                if bytes_allowed < 0:
                    raise RelwarehouseError(
                        f"{path} unpacks to over {_MAX_COMPRESSION_RATIO} times its size, which is the limit. If it "
                        "is a real export, unpack it before loading it."
                    )
                yield chunk
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise RelwarehouseError(f"{path} is a damaged or incomplete gzip file. Copy or export it again.") from None


def _convert(path: Path, encoding: str, scratch: Path) -> Utf8File:
    """In one pass, check the text, count its lines, and write a UTF-8 copy unless the file is plain UTF-8 already."""
    needs_copy = encoding != "utf-8" or _is_gzipped(path)
    copy = scratch / "plain.csv"
    decoder = codecs.getincrementaldecoder(encoding)()
    digest = hashlib.sha256()
    lf_count = cr_count = crlf_count = unfinished_line_bytes = 0
    tail, has_clean_cells = b"", True
    with copy.open("wb") as file:
        try:
            for chunk in _chunks(path):
                if encoding != "utf-8":
                    chunk = decoder.decode(chunk).encode()
                elif not chunk.isascii() or decoder.getstate()[0]:
                    decoder.decode(chunk)  # only to check that it is valid
                unfinished_line_bytes = _check_chunk(chunk, unfinished_line_bytes, path, lf_count + 1)
                if has_clean_cells:
                    has_clean_cells = chunk.isascii() and not any(byte in chunk for byte in _BYTES_OF_UNCLEAN_CELLS)
                digest.update(chunk)
                lf_count += chunk.count(b"\n")
                if b"\r" in chunk or cr_count:
                    cr_count += chunk.count(b"\r")
                    crlf_count += (tail[-1:] + chunk).count(b"\r\n")
                tail = (tail + chunk[-4096:])[-4096:]
                if needs_copy:
                    file.write(chunk)
            decoder.decode(b"", final=True)
        except UnicodeError as error:
            lines_before = error.object[: error.start].count(b"\n") if isinstance(error, UnicodeDecodeError) else 0
            raise _UndecodableError(lf_count + lines_before + 1) from None
    final_line_breaks = tail[len(tail.rstrip(b"\r\n")) :].count(b"\n")
    return Utf8File(
        path=copy if needs_copy else path,
        digest=digest.hexdigest(),
        lines=lf_count + 1 if unfinished_line_bytes else lf_count,
        blank_lines_at_end=max(final_line_breaks - 1, 0),
        has_uniform_line_endings=cr_count == 0 or cr_count == crlf_count == lf_count,
        original_encoding=encoding,
        has_clean_cells=has_clean_cells,
    )


def _check_chunk(chunk: bytes, unfinished_line_bytes: int, path: Path, line: int) -> int:
    """Refuse binary data and overlong lines. Returns the length of the line that is unfinished at the chunk's end."""
    if (zero := chunk.find(0)) >= 0:
        line += chunk.count(b"\n", 0, zero)
        raise RelwarehouseError(
            f"{path}, row {line}: this is binary data, not text. Export the file as CSV, Excel or Parquet."
        )
    first_breaks = [index for index in (chunk.find(b"\n"), chunk.find(b"\r")) if index >= 0]
    if unfinished_line_bytes + min(first_breaks, default=len(chunk)) > MAX_LINE_BYTES:
        raise RelwarehouseError(
            f"{path}, row {line}: the line is over the limit of {MAX_LINE_BYTES:,} bytes. Check that the file is a table."
        )
    if not first_breaks:
        return unfinished_line_bytes + len(chunk)
    return len(chunk) - 1 - max(chunk.rfind(b"\n"), chunk.rfind(b"\r"))
