"""Makes Ctrl-C and a polite kill arrive as a KeyboardInterrupt, at a place where one is safe."""

import _thread
import contextlib
import signal
import sys
import threading
from collections.abc import Iterator
from types import FrameType
from typing import Any

_RETRY_SECONDS = 0.05


@contextlib.contextmanager
def watching_interrupts() -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    watched = [
        n for n in (signal.SIGINT, signal.SIGTERM) if signal.getsignal(n) not in (signal.SIG_IGN, None)
    ]
    retries: list[threading.Timer] = []

    def try_again() -> None:
        retries.append(threading.Timer(_RETRY_SECONDS, _thread.interrupt_main, watched[:1]))
        retries[-1].start()

    def on_signal(_: int, frame: FrameType | None) -> None:
        if not _is_importing(frame):
            raise KeyboardInterrupt
        try_again()  # a compiled extension can crash when its import is cut short

    def on_unraisable(failure: Any) -> None:
        if isinstance(failure.exc_value, KeyboardInterrupt):
            try_again()  # Python drops an exception raised in a garbage-collector callback, and JAX has one
        else:
            previous_hook(failure)

    previous_hook, sys.unraisablehook = sys.unraisablehook, on_unraisable
    previous = {number: signal.signal(number, on_signal) for number in watched}
    try:
        yield
    finally:
        for retry in retries:
            retry.cancel()
        sys.unraisablehook = previous_hook
        for number, handler in previous.items():
            signal.signal(number, handler)


def _is_importing(frame: FrameType | None) -> bool:
    """Whether the running command is inside an import. Frames above the command do not count."""
    while frame is not None and frame.f_globals.get("__name__") != "jaxplate._app.main":
        if frame.f_code.co_filename == "<frozen importlib._bootstrap>":
            return True
        frame = frame.f_back
    return False
