"""Makes Ctrl-C and a polite kill arrive as one KeyboardInterrupt, wherever they strike."""

import _thread
import contextlib
import signal
import sys
import threading
from collections.abc import Iterator
from typing import Any

_RETRY_SECONDS = 0.05


@contextlib.contextmanager
def watching_interrupts() -> Iterator[threading.Event]:
    """Yield an event that is set once SIGINT or SIGTERM has been received."""
    interrupted = threading.Event()
    if threading.current_thread() is not threading.main_thread():
        yield interrupted
        return

    def on_signal(*_: object) -> None:
        interrupted.set()
        raise KeyboardInterrupt

    def on_unraisable(failure: Any) -> None:
        # Python drops an exception raised in a garbage-collector callback, and JAX has one.
        if isinstance(failure.exc_value, KeyboardInterrupt):
            retry = threading.Timer(_RETRY_SECONDS, _thread.interrupt_main, [signal.SIGTERM])
            retry.daemon = True
            retry.start()
        else:
            previous_hook(failure)

    previous_hook, sys.unraisablehook = sys.unraisablehook, on_unraisable
    previous = {
        number: signal.signal(number, on_signal)
        for number in (signal.SIGINT, signal.SIGTERM)
        if signal.getsignal(number) not in (signal.SIG_IGN, None)
    }
    try:
        yield interrupted
    finally:
        sys.unraisablehook = previous_hook
        for number, handler in previous.items():
            signal.signal(number, handler)
