"""The memory that a solve will take, from the shapes alone."""

import math
import os

import jax

from jaxplate._errors import InputError, warn_the_caller
from jaxplate._solvers.ritz.splines import DEGREE

_WORTH_A_WARNING = 2e9  # bytes. Such a solve takes tens of seconds on two cores.
# Times the size of the factor. A band is assembled a column at a time, and full matrices are whole.
_BANDED_COPIES = 1.25
_DENSE_COPIES = 3.0
_ADVICE = (
    "Use fewer terms, fewer local loads, or a model with fewer fields: refined for solid, ite-wf for refined."
)


def check_memory(fields: int, terms: tuple[int, ...], is_banded: bool) -> None:
    """Refuse a problem that will not fit in this machine, and warn of a large one."""
    across, along = sorted(terms)
    blocks = along * (_BANDED_COPIES * (DEGREE + 1) if is_banded else _DENSE_COPIES * along)
    needed, unknowns = 8 * blocks * (fields * across) ** 2, fields * math.prod(terms)
    size = f"This plate has {unknowns:,} unknowns, and needs about {needed / 1e9:.0f} GB of memory"
    if needed > (installed := _installed_memory()):
        raise InputError(f"{size}, where there are {installed / 1e9:.0f}. {_ADVICE}")
    if needed > _WORTH_A_WARNING:
        warn_the_caller(f"{size}. It may take minutes. {_ADVICE}")


def _installed_memory() -> float:
    """Return the bytes of the default device, or infinity where the system does not tell."""
    if jax.default_backend() != "cpu":
        return (jax.local_devices()[0].memory_stats() or {}).get("bytes_limit", math.inf)
    return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") if hasattr(os, "sysconf") else math.inf
