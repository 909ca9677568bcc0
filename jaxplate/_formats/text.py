"""Reading users' text files however they were saved, and writing files in one piece."""

import codecs
import io
import os
import re
import secrets
import shutil
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from jaxplate._errors import InputError
from jaxplate._formats.limits import MAX_FILE_BYTES, MAX_LINE_CHARACTERS

PathLike = str | os.PathLike[str]

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SIGNATURES = (
    (b"PK\x03\x04", "a workbook or a zip archive"),
    (b"\xd0\xcf\x11\xe0", "an Office document"),
    (b"\x1f\x8b", "compressed with gzip"),
    (b"%PDF-", "a PDF document"),
    (b"{\\rtf", "rich text (RTF)"),
)
# Quotes, dashes, the no-break space, ±, ° and µ are the same bytes in the Windows code pages
# 1250 to 1254. Any other high byte depends on which one was used.
_CODE_PAGE_DEPENDENT = re.compile(rb"[^\x00-\x7f\x91-\x94\x96\x97\xa0\xb0\xb1\xb5]")
_CHUNK = 2**20
# A lone surrogate, which no valid text holds, stands in for bad bytes until their line is known.
_UNDECODED = "\udcff"
_MARK_UNDECODED = "jaxplate-mark-undecoded"
codecs.register_error(_MARK_UNDECODED, lambda error: (_UNDECODED, getattr(error, "end", 0)))


class GuessedEncodingWarning(UserWarning):
    """A file does not say how it is encoded, and some of its letters depend on that."""


def read_text(path: PathLike, encoding: str | None = None) -> str:
    """The text of a small file, with no byte-order mark and with "\\n" ending its lines.

    A byte-order mark decides the encoding. Without one `encoding` does, and without that
    UTF-8 and UTF-16 are recognised. Anything else is read as Windows-1252, with a
    `GuessedEncodingWarning` if another code page would give other letters.
    """
    with _opened(path) as stream:
        data = stream.read(MAX_FILE_BYTES + 1)
    if len(data) > MAX_FILE_BYTES:
        raise InputError(f"{path} is larger than the limit of {MAX_FILE_BYTES // 2**20} MiB.")
    return "".join(_decode_lines(io.BytesIO(data), path, encoding, None, MAX_FILE_BYTES))


def read_lines(path: PathLike, encoding: str | None = None, *, legacy: str | None = None) -> Iterator[str]:
    """The lines of a file of any size, ends kept, decoded as by `read_text` in bounded memory.

    `legacy` is the code page to take, without a warning, if the file is not Unicode.
    """
    with _opened(path) as stream:
        if not stream.seekable():
            raise InputError(f"{path} is a pipe: save it as a file first.")
        yield from _decode_lines(stream, path, encoding, legacy, MAX_LINE_CHARACTERS)


def write_atomically(path: PathLike, content: str | bytes) -> None:
    """Write a file (text as UTF-8) so that it is never seen half written."""
    data = content.encode("utf-8", "replace") if isinstance(content, str) else content
    try:
        if os.path.exists(path) and not os.path.isfile(path):
            # Renaming onto a device or a pipe would replace it.
            Path(path).write_bytes(data)
        else:
            _replace(Path(os.path.realpath(path)), data)
    except OSError as error:
        missing = isinstance(error, FileNotFoundError)
        reason = "its folder does not exist" if missing else _reason(error)
        raise InputError(f"Cannot write {path}: {reason}.") from None


def _replace(target: Path, data: bytes) -> None:
    draft = target.with_name(f".{target.name[:40]}.{secrets.token_hex(4)}.tmp")
    try:
        with open(draft, "xb") as stream:
            stream.write(data)
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)


def _reason(error: OSError) -> str:
    return (error.strerror or str(error)).lower()


@contextmanager
def _opened(path: PathLike) -> Iterator[BinaryIO]:
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise InputError(f"Expected the path of a file, got {path!r:.60}.")
    try:
        with open(path, "rb") as stream:
            yield stream
    except OSError as error:
        raise InputError(f"Cannot read {path!s:.300}: {_reason(error)}.") from None


def _decode_lines(
    stream: BinaryIO, path: PathLike, encoding: str | None, legacy: str | None, longest: int
) -> Iterator[str]:
    encoding = _choose_encoding(stream, path, encoding, legacy)
    stream.seek(0)
    try:
        text = io.TextIOWrapper(stream, encoding, errors=_MARK_UNDECODED, newline=None)
    except (LookupError, ValueError):
        raise InputError(f"Unknown encoding {encoding!r}: try utf-8, cp1252 or cp932.") from None
    with text:
        for number, line in enumerate(iter(lambda: text.readline(longest + 1), ""), start=1):
            if len(line) > longest:
                raise InputError(f"{path}, line {number}: longer than {longest:,} characters.")
            if "\0" in line:
                raise InputError(f"{path} is not a text file: line {number} holds a zero byte.")
            if _UNDECODED in line and legacy is None:
                raise InputError(
                    f"{path}, line {number}: not valid {encoding} text. "
                    "Save the file as UTF-8, or name its encoding."
                )
            # Joined files carry marks after their first line, and DOS ends a file with Ctrl-Z.
            yield line.lstrip("\ufeff").rstrip("\x1a")


def _choose_encoding(stream: BinaryIO, path: PathLike, encoding: str | None, legacy: str | None) -> str:
    head = stream.read(4096)
    for signature, kind in _SIGNATURES:
        if head.startswith(signature):
            raise InputError(f"{path} is {kind}, not plain text. Save it as text (a table as CSV).")
    for mark, marked in _MARKS:
        if head.startswith(mark):
            return marked
    # "UTF-16" alone leaves the byte order open, and there is no mark to settle it.
    wide = re.fullmatch(r"u(?:tf)?[-_ ]?(16|32)", str(encoding), re.IGNORECASE)
    if encoding is not None and not wide:
        return encoding
    if wide:
        return f"utf-{wide[1]}-{'be' if head[:1] == bytes(1) else 'le'}"
    # Mostly-ASCII text in UTF-16 has a zero in every other byte.
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 16:
        return "utf-16-le" if odd > even else "utf-16-be"
    if 0 in head or _is_utf8(stream):
        return "utf-8"
    if legacy is None:
        _warn_if_code_page_matters(stream, path)
    return legacy or "cp1252"


def _chunks(stream: BinaryIO) -> Iterator[bytes]:
    stream.seek(0)
    return iter(lambda: stream.read(_CHUNK), b"")


def _is_utf8(stream: BinaryIO) -> bool:
    try:
        for _ in codecs.iterdecode(_chunks(stream), "utf-8"):
            pass
    except UnicodeDecodeError:
        return False
    return True


def _warn_if_code_page_matters(stream: BinaryIO, path: PathLike) -> None:
    line = 1
    for chunk in _chunks(stream):
        if found := _CODE_PAGE_DEPENDENT.search(chunk):
            line += chunk.count(b"\n", 0, found.start())
            warnings.warn(
                f"{path} is not UTF-8 and was read as Windows-1252, which gives "
                f"{found[0].decode('cp1252', 'replace')!r} on line {line}. "
                "If that is wrong, save the file as UTF-8, or name its encoding.",
                GuessedEncodingWarning,
                stacklevel=2,
            )
            return
        line += chunk.count(b"\n")
