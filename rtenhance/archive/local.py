"""Running tasks in processes on this machine. One that crashes takes only its own file with it."""

import contextlib
import dataclasses
import json
import queue
import subprocess
import threading
from collections import deque
from collections.abc import Generator

from rtenhance.archive.manifest import Record
from rtenhance.archive.task import Task
from rtenhance.system.children import end_child, start_child

Event = tuple[Task, Record | float]  # the record of a finished task, or the share of it that is done

_ATTEMPTS = 2


def run_locally(waiting: deque[Task], jobs: int) -> Generator[Event, None, None]:
    """The caller may add to `waiting` between events."""
    handed, events = queue.SimpleQueue[Task | None](), queue.SimpleQueue[Event]()
    workers: list[_Worker] = []
    running = 0
    try:
        while waiting or running:
            while waiting and running < jobs:
                handed.put(waiting.popleft())
                running += 1
                workers += [_Worker(handed, events) for _ in range(running - len(workers))]
            with contextlib.suppress(queue.Empty):  # an endless wait would ignore Ctrl-C on Windows
                event = events.get(timeout=0.5)
                running -= isinstance(event[1], dict)
                yield event
    finally:
        for _ in workers:
            handed.put(None)
        for worker in workers:
            worker.stop()


class _Worker:
    def __init__(self, tasks: "queue.SimpleQueue[Task | None]", events: "queue.SimpleQueue[Event]") -> None:
        self._tasks, self._events = tasks, events
        self._child: subprocess.Popen[bytes] | None = None
        self._stopped = False
        self._thread = threading.Thread(target=self._run, name="rtenhance-batch", daemon=True)
        self._thread.start()

    def _run(self) -> None:
        while task := self._tasks.get():
            results = (self._attempt(task) for _ in range(_ATTEMPTS) if not self._stopped)
            crashed = {"status": "failed", "error": "its worker crashed twice; try it alone with `rtenhance run`"}
            self._events.put((task, next(filter(None, results), crashed)))
        self._end_child()

    def _attempt(self, task: Task) -> Record | None:
        with contextlib.suppress(OSError, ValueError):
            self._child = child = self._child or start_child("archive/worker.py")
            assert child.stdin and child.stdout
            child.stdin.write(json.dumps(dataclasses.asdict(task)).encode() + b"\n")
            child.stdin.flush()
            for message in map(json.loads, child.stdout):
                if isinstance(message, dict):
                    return message
                self._events.put((task, message))
        self._end_child()
        return None

    def _end_child(self) -> None:
        if child := self._child:
            self._child = None
            end_child(child)
            assert child.stdout
            child.stdout.close()

    def stop(self) -> None:
        self._stopped = True
        while self._thread.is_alive():
            if child := self._child:
                child.kill()
            self._thread.join(0.1)
