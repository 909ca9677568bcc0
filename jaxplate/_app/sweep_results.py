"""A results file that survives a kill at any moment.

Rows are appended to the CSV file and synced; only then is the record beside it replaced, atomically, with
the number of bytes that count. Resuming cuts the CSV file back to that number.
"""

import json
import os
import sys
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from pydantic import BaseModel, Field

from jaxplate._errors import InputError
from jaxplate._formats.text import write_atomically

RECORD_VERSION = 1
_SAVE_SECONDS = 1.0
_RESTART = "Add --restart to replace it, or choose another --output."


class Extreme(BaseModel):
    value: float
    row: int


class Tally(BaseModel):
    """What the rows written so far add up to."""

    rows: int = Field(default=0, ge=0)
    bad_rows: int = 0
    rows_within_limits: int = 0
    rows_with_hidden_coupling: int = 0
    first_faults: list[str] = Field(default_factory=list)
    least: dict[str, Extreme] = Field(default_factory=dict)
    greatest: dict[str, Extreme] = Field(default_factory=dict)


class Record(BaseModel):
    """RESULTS.csv.json. Its version also stands for the layout of the CSV file."""

    format_version: int = RECORD_VERSION
    inputs: dict[str, str]
    columns: list[str]
    complete: bool = False
    size: int = Field(default=0, ge=0)
    crc32: int = 0
    tally: Tally = Field(default_factory=Tally)


def record_path(results: Path) -> Path:
    return results.with_name(f"{results.name}.json")


class Results:
    def __init__(self, path: Path, stream: BinaryIO, record: Record) -> None:
        self._path, self._stream, self._saved = path, stream, time.monotonic()
        self.record = record

    def append(self, text: str, tally: Tally) -> None:
        data = text.encode("utf-8", "replace")
        pending = memoryview(data)
        while pending:
            pending = pending[self._stream.write(pending) :]
        # One assignment, so that an interrupt leaves the record either before or after these rows.
        size, crc32 = self.record.size + len(data), zlib.crc32(data, self.record.crc32)
        self.record = self.record.model_copy(update={"size": size, "crc32": crc32, "tally": tally})
        if time.monotonic() - self._saved > _SAVE_SECONDS:
            self.save()

    def finish(self) -> None:
        self.record = self.record.model_copy(update={"complete": True})

    def save(self) -> None:
        os.fsync(self._stream.fileno())
        write_atomically(record_path(self._path), self.record.model_dump_json(indent=2) + "\n")
        self._saved = time.monotonic()

    def drop_unrecorded(self) -> None:
        """Save the record, and cut off whatever it does not count."""
        self.save()
        self._stream.truncate(self.record.size)
        self._stream.seek(self.record.size)


@contextmanager
def open_results(path: Path, fresh: Record, restart: bool) -> Iterator[Results]:
    """The results file, ready for the row after the last one that its record counts."""
    if path.exists() and not path.is_file():
        raise InputError(f"{path} is not a regular file, which a sweep needs in order to resume")
    flags = os.O_RDWR | os.O_CREAT | getattr(os, "O_BINARY", 0)
    with open(os.open(path, flags, 0o666), "r+b", buffering=0) as stream:
        _lock(stream, path)
        empty = os.fstat(stream.fileno()).st_size == 0
        results = Results(path, stream, fresh if restart or empty else _resumable(path, stream, fresh))
        results.drop_unrecorded()
        try:
            yield results
        except OSError as error:
            error.filename = error.filename or str(path)
            raise
        finally:
            results.drop_unrecorded()


def _lock(stream: BinaryIO, path: Path) -> None:
    """The system releases the lock however the process ends."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(stream.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(stream, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        raise InputError(f"another sweep is writing {path}") from None
    except OSError:
        pass  # some network file systems have no locks


def _resumable(path: Path, stream: BinaryIO, fresh: Record) -> Record:
    record = _stored_record(path)
    if record.size == 0:
        return fresh
    if changed := [
        name for name in fresh.inputs | record.inputs if fresh.inputs.get(name) != record.inputs.get(name)
    ]:
        what = " and the ".join(name.replace("_", " ") for name in changed)
        raise InputError(f"cannot resume {path}: the {what} changed since it was started. {_RESTART}")
    crc32, remaining = 0, record.size
    while remaining and (chunk := stream.read(min(remaining, 2**20))):
        crc32, remaining = zlib.crc32(chunk, crc32), remaining - len(chunk)
    if remaining or crc32 != record.crc32 or (record.complete and stream.read(1)):
        raise InputError(f"cannot resume {path}: it was edited after the sweep wrote it. {_RESTART}")
    return record


def _stored_record(path: Path) -> Record:
    stored = record_path(path)
    if not stored.exists():
        raise InputError(f"{path} exists, and there is no {stored.name} to resume it from. {_RESTART}")
    try:
        document: Any = json.loads(stored.read_bytes())
        version = document["format_version"]
        if version == RECORD_VERSION:
            return Record.model_validate(document)
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError(f"cannot resume {path}: {stored.name} is damaged. {_RESTART}") from None
    raise InputError(
        f"cannot resume {path}: its format has version {version!r:.20}, and this jaxplate "
        f"writes version {RECORD_VERSION}. {_RESTART}"
    )
