"""Layup codes such as `[0/±45/90]s`, read and written."""

import math
from collections.abc import Iterable
from typing import Any

from jaxplate._errors import InputError
from jaxplate._formats.layup_parser import LayupEntry, read_layers, shortened
from jaxplate._formats.layup_writer import write_layers
from jaxplate._formats.limits import MAX_PLIES

__all__ = ["LayupEntry", "format_layup", "parse_layers", "parse_layup"]


def parse_layup(code: str) -> list[float]:
    """The angles of a layup code in degrees, ply by ply, bottom first.

    >>> parse_layup("[0/±45]s")
    [0.0, 45.0, -45.0, -45.0, 45.0, 0.0]

    A code that could mean two things is refused with both readings.
    """
    layers = read_layers(code)
    for layer in layers:
        if layer.name is not None:
            raise InputError(
                f"Layup {shortened(code)!r}: {shortened(layer.name, 30)!r} is not an angle. "
                "parse_layers reads codes with named layers."
            )
    return [layer.angle for layer in layers]


def parse_layers(code: str) -> list[LayupEntry]:
    """The `(angle, name)` of each layer of a code that may name some, bottom first.

    A bare angle has the name None, and a bare name the angle 0. `glass@45` gives both.

    >>> [tuple(layer) for layer in parse_layers("[45/core/glass@90]")]
    [(45.0, None), (0.0, 'core'), (90.0, 'glass')]
    """
    return read_layers(code)


def format_layup(layers: Iterable[Any], decimals: int | None = None) -> str:
    """A short code that reads back as the same stack.

    `layers` holds angles, names or `(angle, name)` pairs, bottom first. Angles keep every digit
    unless `decimals` rounds them.

    >>> format_layup([45, -45, 0, 0, 0, 0, -45, 45])
    '[±45/0_2]s'
    """
    entries = layers.tolist() if hasattr(layers, "tolist") else layers
    if isinstance(entries, str | bytes) or not isinstance(entries, Iterable):
        raise InputError(f"format_layup takes a sequence of angles, got {layers!r:.60}.")
    stack = [_as_layer(entry, ply, decimals) for ply, entry in enumerate(entries)]
    if not 1 <= len(stack) <= MAX_PLIES:
        raise InputError(f"A layup has 1 to {MAX_PLIES:,} plies, got {len(stack):,}.")
    return write_layers(stack)


def _as_layer(entry: Any, ply: int, decimals: int | None) -> LayupEntry:
    if isinstance(entry, str):
        return LayupEntry(0.0, entry)
    try:
        angle, name = entry if isinstance(entry, tuple) else (entry, None)
        angle = float(angle)
    except (TypeError, ValueError):
        angle, name = math.nan, None
    if not math.isfinite(angle) or not isinstance(name, str | None):
        raise InputError(f"layers[{ply}] must be a finite angle or a name, got {entry!r:.60}.")
    return LayupEntry((angle if decimals is None else round(angle, decimals)) + 0.0, name)
