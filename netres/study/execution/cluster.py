"""Blocks on a Dask cluster. Everything travels through the scheduler, so no disk need be shared."""

import warnings
from collections.abc import Iterator, Sequence
from typing import Any

from threadpoolctl import threadpool_limits

from netres.core.arrays import Arrays
from netres.core.errors import InputError
from netres.core.runner import AHEAD_PER_WORKER, Runner, Task, in_order
from netres.study.execution.fingerprint import code_hash

_CONNECT_S = 10  # for the scheduler
_WAIT_S = 30  # for its first worker


def _unpack(packed: bytes, expected: str) -> Task:
    import cloudpickle

    if code_hash() != expected:
        raise InputError(
            "--scheduler: a worker has other versions of netres or its libraries. Install the same on all."
        )
    threadpool_limits(1)
    task: Task = cloudpickle.loads(packed)
    return task


def _run(task: Task, item: Any) -> Arrays:
    return task(item.value)


class _Sealed:
    """Keeps Dask from looking inside an item for tasks of its own."""

    def __init__(self, value: Any) -> None:
        self.value = value


class ClusterRunner(Runner):
    def __init__(self, address: str) -> None:
        super().__init__()
        try:
            from distributed import Client
        except ImportError:
            raise InputError("--scheduler needs Dask. Install netres with its `cluster` extra.") from None
        try:
            self._client = Client(address, timeout=_CONNECT_S, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"--scheduler: no scheduler answers at {address} ({error}). Start one, or correct it."
            ) from None
        try:
            self._client.wait_for_workers(1, timeout=_WAIT_S)
        except TimeoutError:
            self.close()
            raise InputError(
                f"--scheduler: no worker joined {address} within {_WAIT_S} s. Start one."
            ) from None

    def map(self, task: Task, items: Sequence[Any], label: str = "") -> Iterator[Arrays]:
        import cloudpickle

        if not len(items):
            return
        client = self._client
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            # Submitted, not scattered, so that the scheduler can make it again when its worker dies.
            shared = client.submit(_unpack, cloudpickle.dumps(task), code_hash(), pure=False)
        ahead = AHEAD_PER_WORKER * max(sum(client.nthreads().values()), 1)
        yield from in_order(lambda item: client.submit(_run, shared, _Sealed(item), pure=False), items, ahead)

    def close(self) -> None:
        self._client.close()
