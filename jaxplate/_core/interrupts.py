"""Holding Ctrl-C back until a batch is done.

A KeyboardInterrupt raised inside JAX is now and then dropped, or turned into some other error. Inside a
thread pool, it can leave a lock held for good.
"""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any


@contextmanager
def postponed_interrupts() -> Iterator[Callable[[], None]]:
    """SIGINT and SIGTERM reach their Python handlers only when the function given here is called.

    A second signal does not wait, and nor does one that is still held when the block ends.
    """
    handlers: dict[int, Any] = {}
    if threading.current_thread() is threading.main_thread():
        handlers = {n: h for n in (signal.SIGINT, signal.SIGTERM) if callable(h := signal.getsignal(n))}
    held: list[int] = []

    def hold(number: int, frame: FrameType | None) -> None:
        if held:
            handlers[number](number, frame)
        held.append(number)

    def deliver() -> None:
        if held:
            number = held.pop(0)
            handlers[number](number, None)

    for number in handlers:
        signal.signal(number, hold)
    try:
        yield deliver
    except Exception:
        deliver()  # the error may be a second interrupt in disguise
        raise
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
    deliver()
