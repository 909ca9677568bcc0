"""A command sets JAX up here, with float64 and a private compilation cache."""

import argparse
import atexit
import gc
import os
import sys
import warnings

from jaxplate._app.cache import private_cache_folder, use_cache

# Importing and tracing make millions of lasting objects, and each garbage collection walks over them again.
_OBJECTS_BETWEEN_COLLECTIONS = 200_000


def start_jax(args: argparse.Namespace, quick_compile: bool = False) -> None:
    """Import and configure JAX. Call it once the input has been checked: it takes a second.

    `quick_compile` suits a command that runs each program only a few times.
    """
    # If JAX is already loaded, the process and its environment belong to a caller.
    if quick_compile and "jax" not in sys.modules:
        os.environ.setdefault("JAX_DISABLE_MOST_OPTIMIZATIONS", "1")
        os.environ.setdefault("XLA_FLAGS", quick_code_generator())
    # Reading the case file has already given these warnings.
    warnings.filterwarnings("ignore", ".* is not positive definite through the thickness")
    warnings.filterwarnings("ignore", ".* built-in materials are in metres")
    import jax

    from jaxplate._core.staging import store

    jax.config.update("jax_enable_x64", True)
    if args.no_cache or os.environ.get("JAXPLATE_NO_CACHE"):
        jax.config.update("jax_enable_compilation_cache", False)
        store.set_cache(None)
    elif folder := private_cache_folder():
        use_cache(folder)


def prepare_process() -> None:
    """Tune garbage collection and BLAS threads, unless a caller has already loaded NumPy in this process."""
    if "numpy" in sys.modules:
        return
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
    # BLAS threads spin while they wait, which on a busy machine costs far more than they gain.
    if "OMP_NUM_THREADS" not in os.environ:
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def quick_code_generator() -> str:
    """Return the XLA flag that halves the time to compile, or nothing for versions that abort on it."""
    from importlib.metadata import version

    return "--xla_cpu_use_fusion_emitters=false" if version("jaxlib").startswith("0.10.") else ""
