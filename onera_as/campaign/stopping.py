"""Turning Ctrl-C and SIGTERM into a request to stop, so that no result is half written."""

import _thread
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from onera_as.errors import RunError


class StoppedError(RunError):
    def __init__(self) -> None:
        super().__init__("Stopped. Finished runs and stages are kept; run again to go on.")


def set_from_handler(event: threading.Event) -> None:
    """The code that a signal interrupts may hold the event's lock, so another thread sets it."""
    _thread.start_new_thread(event.set, ())


@contextmanager
def stop_on_signals() -> Iterator[threading.Event]:
    """A second Ctrl-C does not wait for the work in hand to notice the first."""
    stop = threading.Event()

    def handle(number: int, _frame: object) -> None:
        if number == signal.SIGINT and stop.is_set():
            raise KeyboardInterrupt
        set_from_handler(stop)

    # Python lets only the main thread handle signals.
    is_main = threading.current_thread() is threading.main_thread()
    numbers = [signal.SIGINT, signal.SIGTERM] if is_main else []
    # A closed terminal stops the campaign, unless nohup has said otherwise.
    if is_main and hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        numbers.append(signal.SIGHUP)
    earlier = {number: signal.signal(number, handle) for number in numbers}
    try:
        yield stop
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)
