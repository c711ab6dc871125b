"""Running tasks on a Dask cluster whose workers see the same files under the same paths."""

import contextlib
import logging
import queue
from collections import deque
from collections.abc import Generator
from typing import Any

from rtenhance.archive.local import Event
from rtenhance.archive.manifest import Record
from rtenhance.archive.task import Task
from rtenhance.archive.worker import work
from rtenhance.errors import Error, reason
from rtenhance.net.urls import shown
from rtenhance.system.log import log


def run_on_cluster(waiting: deque[Task], scheduler: str) -> Generator[Event, None, None]:
    """The caller may add to `waiting` between events."""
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
    # Dask would print tracebacks for a lost connection, which we report ourselves.
    levels = {logger: logger.level for logger in map(logging.getLogger, ("distributed", "distributed.client"))}
    try:
        for logger in () if log.isEnabledFor(logging.DEBUG) else levels:
            logger.setLevel(logging.CRITICAL)
        if not client.nthreads():
            log.info("waiting for a worker to join the cluster")
        # Dask itself gives the task of a worker that dies to another.
        running: dict[Any, Task] = {}
        finished = queue.SimpleQueue[Any]()
        while waiting or running:
            while waiting and client.status == "running":
                future = client.submit(work, waiting[0], pure=False, priority=waiting[0].step != "file")
                running[future] = waiting.popleft()
                future.add_done_callback(finished.put)
            try:
                future = finished.get(timeout=0.5)
            except queue.Empty:
                future = None
            if client.status != "running" or (future and future.status in ("cancelled", "lost")):
                raise Error(
                    f"lost the scheduler {shown(scheduler)}; start it again and rerun, which goes on from here"
                )
            if future:
                yield running.pop(future), _record_of(future)
    finally:
        with contextlib.suppress(Exception):  # it has nobody left to say goodbye to
            client.close(timeout=2)
        for logger, level in levels.items():
            logger.setLevel(level)


def _record_of(future: Any) -> Record:
    try:
        return dict(future.result())
    except Exception as error:
        return {"status": "failed", "error": f"on the cluster: {type(error).__name__}: {reason(error)}"}
