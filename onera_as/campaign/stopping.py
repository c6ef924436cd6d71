"""Turning Ctrl-C and SIGTERM into a request to stop, so that no result is half written."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from onera_as.errors import RunError


class StoppedError(RunError):
    def __init__(self) -> None:
        super().__init__("Stopped. Finished runs and stages are kept; run again to go on.")


@contextmanager
def stop_on_signals() -> Iterator[threading.Event]:
    stop = threading.Event()
    # Python lets only the main thread handle signals.
    is_main = threading.current_thread() is threading.main_thread()
    numbers = (signal.SIGINT, signal.SIGTERM) if is_main else ()
    earlier = {number: signal.signal(number, lambda *_: stop.set()) for number in numbers}
    try:
        yield stop
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)
