"""Holding Ctrl-C back for a moment."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def interrupt_deferred() -> Iterator[list[int]]:
    """Deliver a Ctrl-C only after the block.

    A KeyboardInterrupt is lost when it is raised in a callback, such as HiGHS's or h5py's clean-up. The list
    that this gives stops being empty when the signal comes, so that long work can end early.
    """
    received: list[int] = []
    if threading.current_thread() is not threading.main_thread() or not callable(
        signal.getsignal(signal.SIGINT)
    ):
        yield received
        return
    previous = signal.signal(signal.SIGINT, lambda number, frame: received.append(number))
    try:
        yield received
    finally:
        signal.signal(signal.SIGINT, previous)
    if received:
        signal.raise_signal(signal.SIGINT)
