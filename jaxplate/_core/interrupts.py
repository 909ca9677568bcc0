"""Clean handling of Ctrl-C and SIGTERM, wherever in the work they arrive.

A KeyboardInterrupt raised inside JAX is now and then dropped, or turned into some other error. Inside a
thread pool it can leave a lock held for good, and inside an import it can crash a compiled extension. So a
signal is remembered, and handed to its handler again at each `stop_if_interrupted`.
"""

import _thread
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from types import FrameType

_RETRY_SECONDS = 0.05  # an import takes some tenths of a second
_SIGNALS = signal.SIGINT, signal.SIGTERM

Handler = Callable[[int, FrameType | None], object]


@dataclass
class _Watch:
    """The signal handlers of one `watching_interrupts` block, and the signals still to be handled."""

    handlers: dict[int, Handler]
    imports: int  # import frames on the stack at the start, which will outlast the watch
    is_postponing: bool = False
    pending: list[int] = field(default_factory=list)
    retries: list[threading.Timer] = field(default_factory=list)

    def on_signal(self, number: int, frame: FrameType | None) -> None:
        """Deliver a signal now, postpone it, or, during an import, send it again a little later."""
        if _imports_under_way(frame) > self.imports:
            self.retries.append(threading.Timer(_RETRY_SECONDS, _thread.interrupt_main, [number]))
            self.retries[-1].start()
            return
        self.pending.append(number)
        if len(self.pending) > 1 or not self.is_postponing:
            self.deliver()

    def deliver(self) -> None:
        """Call the handler of each pending signal. If it raises, the signal stays, in case that is lost."""
        while self.pending:
            self.handlers[self.pending[0]](self.pending[0], None)
            del self.pending[0]


_watches: list[_Watch] = []  # at most one, that of the main thread


def stop_if_interrupted() -> None:
    """Deliver any pending signal. Call this wherever it is safe to stop."""
    if _watches and threading.current_thread() is threading.main_thread():
        _watches[0].deliver()


@contextmanager
def watching_interrupts(postponed: bool = False, as_command: bool = False) -> Iterator[None]:
    """Remember the signals that arrive in this block, so that none is lost. Other threads are not watched.

    If `postponed`, a first signal waits for `stop_if_interrupted`, or for the end of the block. `as_command`
    makes both signals raise KeyboardInterrupt. Otherwise they keep the caller's handlers.
    """
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    with _installed(as_command) as watch:
        was_postponing, watch.is_postponing = watch.is_postponing, postponed
        try:
            yield
        except Exception:
            watch.deliver()  # an interrupt may have been turned into this error
            raise
        finally:
            watch.is_postponing = was_postponing
        if postponed:
            watch.deliver()


@contextmanager
def _installed(as_command: bool) -> Iterator[_Watch]:
    """Yield the active watch, or else install one for the length of the block."""
    if _watches:
        yield _watches[0]
        return
    previous = {number: signal.getsignal(number) for number in _SIGNALS}
    handlers: dict[int, Handler] = {n: handler for n, handler in previous.items() if callable(handler)}
    if as_command:
        handlers = {
            n: signal.default_int_handler for n in previous if previous[n] not in (signal.SIG_IGN, None)
        }
    watch, report_unraisable = _Watch(handlers, _imports_under_way(sys._getframe())), sys.unraisablehook

    def on_unraisable(failure: "sys.UnraisableHookArgs") -> None:
        # Python would print a traceback for an interrupt that it drops in a garbage-collector callback.
        if not isinstance(failure.exc_value, KeyboardInterrupt):
            report_unraisable(failure)

    _watches.append(watch)
    sys.unraisablehook = on_unraisable
    for number in handlers:
        signal.signal(number, watch.on_signal)
    try:
        yield watch
    finally:
        for retry in watch.retries:
            retry.cancel()
        for number in previous.keys() & handlers.keys():
            signal.signal(number, previous[number])
        sys.unraisablehook = report_unraisable
        _watches.clear()


def _imports_under_way(frame: FrameType | None) -> int:
    """Return how many frames of the import machinery are on the stack."""
    count = 0
    while frame is not None:
        count += frame.f_code.co_filename == "<frozen importlib._bootstrap>"
        frame = frame.f_back
    return count
