"""Where tasks run: in this process, in a few more, or on a Dask cluster."""

import multiprocessing
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from functools import partial
from typing import Any

import dask
from dask.callbacks import Callback

from volexplore.errors import BadValue, VolexploreError

# Runs `task(item)` for all items. `done(index, result)` hears of each, or of its error, as it ends.
Runner = Callable[[Callable[[Any], Any], Sequence[Any], Callable[[int, Any], None]], None]
_CONNECT_SECONDS, _WORKER_SECONDS = 10, 120


@contextmanager
def runner(workers: int | None, scheduler: str | None) -> Iterator[Runner]:
    if workers is not None and (scheduler is not None or workers < 1):
        raise BadValue("Give either a number of workers, 1 or more, or a scheduler.")
    if scheduler is not None:
        with _client(scheduler) as client:
            yield partial(_on_cluster, client)
    elif workers is None or workers == 1:
        yield partial(_locally, "synchronous")  # one task already keeps all cores busy
    else:
        with ProcessPoolExecutor(workers, multiprocessing.get_context("spawn")) as pool:
            yield partial(_locally, pool)


class _Guarded:
    """Returns a task's error, so that the others go on. Dask does not look inside a plain object."""

    def __init__(self, task: Callable[[Any], Any], item: Any) -> None:
        self._task, self._item = task, item

    def __call__(self) -> Any:
        try:
            return self._task(self._item)
        except VolexploreError as error:
            return error
        except MemoryError:
            return VolexploreError("Out of memory. Use fewer workers.")
        except Exception as error:
            return VolexploreError(f"{type(error).__name__}: {error}")


def _locally(
    scheduler: Any,
    task: Callable[[Any], Any],
    items: Sequence[Any],
    done: Callable[[int, Any], None],
) -> None:
    jobs = [
        dask.delayed(_Guarded(task, item), name="task")(dask_key_name=("task", n))
        for n, item in enumerate(items)
    ]
    try:
        with Callback(posttask=lambda key, result, *_: done(key[1], result)):
            dask.compute(*jobs, scheduler=scheduler, chunksize=1, optimize_graph=False)
    except BrokenProcessPool as error:
        raise VolexploreError(
            "A worker process died, perhaps for lack of memory. Run again with fewer workers: "
            "what is done will be skipped."
        ) from error


def _on_cluster(
    client: Any, task: Callable[[Any], Any], items: Sequence[Any], done: Callable[[int, Any], None]
) -> None:
    from distributed import as_completed

    futures = {client.submit(_Guarded(task, item), pure=False): n for n, item in enumerate(items)}
    for future in as_completed(list(futures), loop=client.loop):
        try:
            result = future.result()
        except Exception as error:  # the task killed every worker that tried it
            result = VolexploreError(f"the cluster failed: {type(error).__name__}: {error}")
        done(futures.pop(future), result)
        future.release()


def _client(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError as error:
        raise VolexploreError(
            "A scheduler needs the extra 'distributed': pip install distributed"
        ) from error
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise VolexploreError(f"Cannot reach a Dask scheduler at {address}: {error}") from error
    try:
        client.wait_for_workers(1, _WORKER_SECONDS)
    except TimeoutError as error:
        client.close()
        raise VolexploreError(
            f"The scheduler at {address} has no workers. Start some with: dask worker {address}"
        ) from error
    return client
