"""Workers on a Dask cluster. Each of its threads keeps a worker process, so a crash spares the cluster."""

from collections.abc import Callable
from concurrent.futures import Future
from functools import cache
from typing import Any

from variatebench.errors import InputError, SamplerError, one_line
from variatebench.runner.workers import Supervisor

CONNECT_SECONDS = 10
WORKER_SECONDS = 60


@cache
def _supervisor() -> Supervisor:
    return Supervisor()


def _call(function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    try:
        return _supervisor().call(function, arguments)
    except SamplerError as error:
        return error  # Raised, it would be logged as a fault of the cluster.


class ClusterWorkers:
    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError("a scheduler needs Dask; install variatebench with its [dask] extra") from None
        try:
            self.client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"cannot reach the Dask scheduler at {address}: {one_line(error)}") from None
        try:
            self.client.wait_for_workers(1, timeout=WORKER_SECONDS)
        except TimeoutError:
            self.client.close()
            raise InputError(f"the Dask scheduler at {address} has no workers") from None
        self.address = address
        self.capacity = max(sum(self.client.nthreads().values()), 1)
        # Dask forgets a task whose future is dropped.
        self.pending: set[Any] = set()

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        local: Future[Any] = Future()

        def deliver(remote: Any) -> None:
            try:
                outcome = remote.result()
            except BaseException as error:  # Cancellation is no Exception.
                outcome = self._failure(error)
            self.pending.discard(remote)
            if isinstance(outcome, Exception):
                local.set_exception(outcome)
            else:
                local.set_result(outcome)

        try:
            remote = self.client.submit(_call, function, arguments, pure=False)
        except Exception as error:
            raise self._failure(error) from None
        self.pending.add(remote)
        remote.add_done_callback(deliver)
        return local

    def _failure(self, error: BaseException) -> InputError:
        return InputError(
            f"the Dask cluster at {self.address} failed ({one_line(error)}); go on with --resume"
        )

    def close(self) -> None:
        self.client.close()
