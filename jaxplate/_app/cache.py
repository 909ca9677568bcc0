"""Traced and compiled programs are kept between commands in a private cache folder."""

import contextlib
import hashlib
import io
import os
import pickle
import re
import stat
import sys
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path
from types import FunctionType
from typing import Any

from jaxplate._version import VERSION

CACHE_BYTES = 500 * 2**20
# The cache's key covers the versions of these packages, so their classes and functions may go by name.
_VERSIONED_PACKAGES = ("builtins", "copyreg", "jax", "jaxlib", "jaxplate", "numpy")
_PACKAGE_FOLDER = Path(__file__).parents[1]
_WRITABLE_BY_OTHERS = stat.S_IWGRP | stat.S_IWOTH
_PRIVATE_MODE = 0o700


def use_cache(folder: Path) -> None:
    """Keep traced programs in the folder, and compiled ones too unless the user has given JAX another."""
    import jax

    from jaxplate._core.staging import store

    store.set_cache(DiskCache(folder))
    if jax.config.values["jax_compilation_cache_dir"] in (None, "", str(folder)):
        jax.config.update("jax_compilation_cache_dir", str(folder))
        jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.0)
        _delete_unreadable_entries(folder)


class DiskCache:
    """Each entry is a pickle, named by a hash of all that it depends on. The folder must be private."""

    def __init__(self, folder: Path) -> None:
        import jax
        import jaxlib
        import numpy as np

        versions = (VERSION, jax.__version__, jaxlib.__version__, np.__version__, sys.version)
        # An editable install changes without a new version.
        sources = sorted((str(path), path.stat()) for path in _PACKAGE_FOLDER.rglob("*.py"))
        edits = [(name, status.st_size, status.st_mtime_ns) for name, status in sources]
        settings = sorted(item for item in os.environ.items() if item[0].startswith("JAX_"))
        self._folder = folder
        self._environment = repr((versions, edits, settings)).encode()

    def fetch(self, key: object, compute: Callable[[], Any]) -> Any:
        try:
            path = self._folder / f"{self._hash(key)}.pickle"
        except (pickle.PicklingError, TypeError, AttributeError, ValueError):  # it holds a user's function
            return compute()
        with contextlib.suppress(Exception):  # whatever is wrong with an entry, it is computed again
            digest, _, content = path.read_bytes().partition(b"\n")
            if digest == _digest(content):
                return pickle.loads(content)
        value = compute()
        with contextlib.suppress(OSError, pickle.PicklingError, TypeError, AttributeError):
            content = pickle.dumps(value)
            with tempfile.NamedTemporaryFile(dir=self._folder, delete=False) as temporary:
                temporary.write(_digest(content) + b"\n" + content)
            os.replace(temporary.name, path)
        return value

    def _hash(self, key: object) -> str:
        pickler = _KeyPickler(buffer := io.BytesIO())
        pickler.fast = True  # equal values then give equal bytes, whether or not they are one object
        pickler.dump(key)
        return _digest(self._environment + buffer.getvalue()).decode()


class _KeyPickler(pickle.Pickler):
    """This pickler refuses code from other packages, which would go by its name and might have changed."""

    def reducer_override(self, value: object) -> Any:
        is_code = isinstance(value, type | FunctionType)
        if is_code and value.__module__.partition(".")[0] not in _VERSIONED_PACKAGES:
            raise pickle.PicklingError
        return NotImplemented


def _digest(content: bytes) -> bytes:
    return hashlib.sha256(content).hexdigest().encode()


def _delete_unreadable_entries(folder: Path) -> None:
    """Delete each entry that JAX warns it cannot read, since JAX never overwrites one."""
    show_warning = warnings.showwarning

    def on_warning(message: Warning | str, *arguments: Any, **options: Any) -> None:
        if match := re.match(r"Error reading persistent compilation cache entry for '([^']+)'", str(message)):
            with contextlib.suppress(OSError):
                for path in folder.iterdir():
                    if path.name.startswith(f"{match[1]}-"):
                        path.unlink()
        else:
            show_warning(message, *arguments, **options)

    warnings.showwarning = on_warning
    warnings.filterwarnings("always", "Error reading persistent compilation cache")
    # A full disk only costs a compilation.
    warnings.filterwarnings("ignore", "Error writing persistent compilation cache")


def private_cache_folder() -> Path | None:
    """Return the user's cache folder, or None if it cannot be made both writable and private.

    Whoever can write there, or can replace a folder on the way there, can run code as this user.
    """
    import platformdirs

    has_owners = hasattr(os, "getuid")  # Windows has no such owners and modes
    try:
        root = platformdirs.user_cache_path("jaxplate", appauthor=False).absolute()
        compiled = root / "compiled"
        for folder in (*reversed(compiled.parents), compiled):
            # `parents=True` would follow the umask, and could make a parent that is then refused.
            folder.mkdir(_PRIVATE_MODE, exist_ok=True)
            if has_owners and not _is_protected(folder):
                return None
            if has_owners and folder in (root, compiled):
                status = folder.stat()
                if status.st_uid != os.getuid() or status.st_mode & _WRITABLE_BY_OTHERS:
                    return None
                if status.st_mode & (stat.S_IRWXG | stat.S_IRWXO):
                    folder.chmod(_PRIVATE_MODE)
        if not os.access(compiled, os.W_OK):
            return None
    except (OSError, RuntimeError):  # RuntimeError: the user has no home folder
        return None
    _prune(compiled)
    return compiled


def _is_protected(folder: Path) -> bool:
    """Tell whether only this user and root can replace the user's entries in a folder, or behind a link."""
    status = folder.lstat()
    if status.st_uid not in (os.getuid(), 0):
        return False
    if stat.S_ISLNK(status.st_mode):
        target = folder.parent / folder.readlink()
        return all(map(_is_protected, (target, *target.parents)))
    # With the sticky bit, as on /tmp, others can add entries but cannot rename or delete ours.
    return not status.st_mode & _WRITABLE_BY_OTHERS or bool(status.st_mode & stat.S_ISVTX)


def _prune(folder: Path) -> None:
    """Drop the oldest entries beyond CACHE_BYTES, and those that a killed process left empty."""
    with contextlib.suppress(OSError):
        entries = [(path.stat(), path) for path in folder.iterdir()]
        total_bytes = 0
        for status, path in sorted(entries, key=lambda entry: -entry[0].st_mtime):
            total_bytes += status.st_size
            if total_bytes > CACHE_BYTES or status.st_size == 0:
                path.unlink()
