"""Makes Ctrl-C and a polite kill end a command with a KeyboardInterrupt, wherever they strike."""

import _thread
import contextlib
import signal
import sys
import threading
from collections.abc import Iterator
from types import FrameType
from typing import Any

_RETRY_SECONDS = 0.05
_requested: list[int] = []


def stop_if_interrupted() -> None:
    """Compiled code can swallow an interrupt without a trace, so commands ask again between their steps."""
    if _requested:
        raise KeyboardInterrupt


@contextlib.contextmanager
def watching_interrupts() -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    watched = [
        n for n in (signal.SIGINT, signal.SIGTERM) if signal.getsignal(n) not in (signal.SIG_IGN, None)
    ]
    retries: list[threading.Timer] = []

    def on_signal(number: int, frame: FrameType | None) -> None:
        if _is_importing(frame):  # a compiled extension can crash when its import is cut short
            retries.append(threading.Timer(_RETRY_SECONDS, _thread.interrupt_main, [number]))
            retries[-1].start()
        else:
            _requested.append(number)
            raise KeyboardInterrupt

    def on_unraisable(failure: Any) -> None:
        # Python would print a traceback for an interrupt that it drops in a garbage-collector callback.
        if not isinstance(failure.exc_value, KeyboardInterrupt):
            previous_hook(failure)

    previous_hook, sys.unraisablehook = sys.unraisablehook, on_unraisable
    previous = {number: signal.signal(number, on_signal) for number in watched}
    try:
        yield
    except Exception:
        stop_if_interrupted()  # JAX reports an interrupt in its callbacks as an error of its own
        raise
    finally:
        for retry in retries:
            retry.cancel()
        sys.unraisablehook = previous_hook
        for number, handler in previous.items():
            signal.signal(number, handler)
        _requested.clear()


def _is_importing(frame: FrameType | None) -> bool:
    """Whether the running command is inside an import. Frames above the command do not count."""
    while frame is not None and frame.f_globals.get("__name__") != "jaxplate._app.main":
        if frame.f_code.co_filename == "<frozen importlib._bootstrap>":
            return True
        frame = frame.f_back
    return False
