"""Running tasks on a Dask cluster whose workers see the same files under the same paths."""

from collections.abc import Generator
from typing import Any

from rtenhance.batch.local import Event
from rtenhance.batch.worker import Task, work
from rtenhance.errors import Error, reason
from rtenhance.net.urls import shown
from rtenhance.system.log import log


def run_on_cluster(tasks: list[Task], scheduler: str) -> Generator[Event, None, None]:
    try:
        import distributed
    except ImportError:
        raise Error("--scheduler is an extra; in rtenhance's folder, run: pip install '.[cluster]'") from None
    dask: Any = distributed
    try:
        client = dask.Client(scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise Error(
            f"cannot reach the scheduler {shown(scheduler)}: {reason(error)}; check that it runs"
        ) from None
    with client:
        if not client.nthreads():
            log.info("waiting for a worker to join the cluster")
        # Dask itself gives the task of a worker that dies to another.
        futures = {client.submit(work, task, pure=False): task for task in tasks}
        for future in dask.as_completed(futures, loop=client.loop):
            try:
                record = future.result()
            except Exception as error:
                record = {"status": "failed", "error": f"on the cluster: {type(error).__name__}: {reason(error)}"}
            yield futures[future], record
