"""The program of a worker process: call each function that arrives, and send back the outcome."""

import os
import threading
import warnings
from contextlib import suppress
from multiprocessing.connection import Connection

import psutil

from variatebench.errors import InputError, SamplerError, one_line


def serve(channel: int, lifeline: int) -> None:
    for descriptor in (channel, lifeline):
        os.set_inheritable(descriptor, False)
    threading.Thread(target=_exit_with_parent, args=(lifeline,), daemon=True).start()
    warnings.simplefilter("ignore")  # A sampler's first warning becomes a note on its case.
    connection = Connection(channel)
    with suppress(EOFError, OSError):
        while True:
            function, arguments = connection.recv()
            try:
                outcome = function(*arguments)
            except (SamplerError, InputError) as error:
                outcome = SamplerError(str(error))
            except Exception as error:
                outcome = SamplerError(f"variatebench itself could not judge this case: {one_line(error)}")
            connection.send(outcome)


def _exit_with_parent(lifeline: int) -> None:
    """The read returns when the parent is gone, however it went."""
    os.read(lifeline, 1)
    kill_descendants(os.getpid())
    os._exit(0)


def kill_descendants(pid: int) -> None:
    with suppress(psutil.Error):
        for descendant in psutil.Process(pid).children(recursive=True):
            with suppress(psutil.Error):
                descendant.kill()
