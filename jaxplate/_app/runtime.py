"""Sets JAX up for a command: float64 and a private compilation cache."""

import argparse
import contextlib
import os
import sys
import warnings
from pathlib import Path

CACHE_BYTES = 500 * 2**20


def start_jax(args: argparse.Namespace, quick_compile: bool = False) -> None:
    """Import and configure JAX. Call it once the input has been checked: it takes a second.

    `quick_compile` suits a command that runs each program only a few times.
    """
    if "jax" not in sys.modules:  # else the process is the caller's, and so is its environment
        _prepare_environment(quick_compile)
    # Reading the case file has already reported this one.
    warnings.filterwarnings("ignore", ".* is not positive definite through the thickness")
    import jax

    jax.config.update("jax_enable_x64", True)
    if args.no_cache or os.environ.get("JAXPLATE_NO_CACHE"):
        jax.config.update("jax_enable_compilation_cache", False)
    elif not jax.config.values["jax_compilation_cache_dir"] and (folder := private_cache_folder()):
        jax.config.update("jax_compilation_cache_dir", str(folder))
        jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.0)
        # A full disk or a torn entry only costs a compilation.
        warnings.filterwarnings("ignore", "Error (reading|writing) persistent compilation cache")


def _prepare_environment(quick_compile: bool) -> None:
    # BLAS threads spin while they wait, which on a busy machine costs far more than they gain.
    if "OMP_NUM_THREADS" not in os.environ:
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if quick_compile:
        os.environ.setdefault("JAX_DISABLE_MOST_OPTIMIZATIONS", "1")
        os.environ.setdefault("XLA_FLAGS", quick_code_generator())


def quick_code_generator() -> str:
    """The XLA flag for the older generator, which takes half the time. Later versions abort on it."""
    from importlib.metadata import version

    return "--xla_cpu_use_fusion_emitters=false" if version("jaxlib").startswith("0.10.") else ""


def private_cache_folder() -> Path | None:
    """The user's own cache folder, or None if it cannot be made both writable and private.

    Whoever can write compiled code there can run it as this user.
    """
    import platformdirs

    try:
        root = platformdirs.user_cache_path("jaxplate", appauthor=False)
        compiled = root / "compiled"
        for folder in (root, compiled):
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            if hasattr(os, "getuid"):
                status = folder.stat()
                if status.st_uid != os.getuid() or status.st_mode & 0o022:
                    return None
                if status.st_mode & 0o077:
                    folder.chmod(0o700)
        if not os.access(compiled, os.W_OK):
            return None
    except (OSError, RuntimeError):  # RuntimeError: the user has no home folder
        return None
    _prune(compiled)
    return compiled


def _prune(folder: Path) -> None:
    """Drop the oldest entries beyond CACHE_BYTES, and those a kill left empty."""
    with contextlib.suppress(OSError):
        entries = [(path.stat(), path) for path in folder.iterdir()]
        total = 0
        for status, path in sorted(entries, key=lambda entry: -entry[0].st_mtime):
            total += status.st_size
            if total > CACHE_BYTES or status.st_size == 0:
                path.unlink()
