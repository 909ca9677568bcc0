"""The error that bad input raises, and the warning that a failed solution gives."""

import sys
import warnings
from collections.abc import Iterable
from difflib import get_close_matches
from traceback import walk_stack


class InputError(ValueError):
    """Input that jaxplate cannot work with. The message names the cause."""


def unknown_name(kind: str, name: object, choices: Iterable[str]) -> InputError:
    """The error for a name that is none of `choices`, with the nearest one as a hint."""
    known = list(choices)
    nearest = get_close_matches(str(name).lower(), known, n=1)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    return InputError(f"Unknown {kind} {name!r}.{hint} Choose from: {', '.join(known)}.")


def warn_the_caller(message: str) -> None:
    """Warn at the user's own line, so that one call warns once however many solutions it takes."""
    modules = [frame.f_globals.get("__name__", "") for frame, _ in walk_stack(sys._getframe())]
    outermost = max(level for level, name in enumerate(modules, 1) if name.startswith("jaxplate._"))
    warnings.warn(message, stacklevel=outermost + 1)


class ConvergenceWarning(RuntimeWarning):
    """A result is NaN because it did not converge. The message says what to try."""
