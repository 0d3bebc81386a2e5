"""Runs in local processes.

The pools of the standard library and joblib lose all their work when one worker dies, and leave
their workers running when the parent is killed. Here each worker has a pipe of its own.
"""

import json
import os
import subprocess
import sys
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import suppress
from queue import SimpleQueue
from threading import Lock

from ...envs.schema import Document
from .plan import Run
from .task import ATTEMPTS, ONE_THREAD, failure

Keep = Callable[[Run, Document], None]
"""Given each run and its outcome, as soon as it ends."""


class _Worker:
    """A process that starts when first needed, and again after it dies."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._lock, self._stopped = Lock(), False

    def perform(self, run: Run) -> Document:
        job, code = f"{json.dumps(run.settings)}\n".encode(), None
        for _ in range(ATTEMPTS):
            if (process := self._running()) is None:
                break
            assert process.stdin
            assert process.stdout
            with suppress(OSError, ValueError):  # a broken pipe, or a reply cut short
                process.stdin.write(job)
                process.stdin.flush()
                return dict(json.loads(process.stdout.readline()))
            code = self.close()
        return failure(
            f"its process died {ATTEMPTS} times, last with exit code {code}; "
            "if memory ran out, use fewer --workers"
        )

    def _running(self) -> subprocess.Popen[bytes] | None:
        with self._lock:
            if self._process is None and not self._stopped:
                self._process = subprocess.Popen(
                    [sys.executable, "-P", "-m", f"{__package__}.worker"],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    env=os.environ | ONE_THREAD,
                )
            return self._process

    def stop(self) -> None:
        """From another thread: make `perform` return now, and start nothing more."""
        with self._lock:
            self._stopped = True
            if self._process:
                self._process.kill()

    def close(self) -> int | None:
        """End the process, and return its exit code."""
        with self._lock:
            process, self._process = self._process, None
        if process is None:
            return None
        with suppress(OSError), process:
            process.kill()
        return process.returncode


def run_in_processes(runs: Sequence[Run], keep: Keep, count: int) -> None:
    """Perform the runs, `count` at a time."""
    workers = [_Worker() for _ in range(min(count, len(runs)))]
    idle: SimpleQueue[_Worker] = SimpleQueue()
    for worker in workers:
        idle.put(worker)

    def perform(run: Run) -> tuple[Run, Document]:
        worker = idle.get()
        try:
            return run, worker.perform(run)
        finally:
            idle.put(worker)

    threads = ThreadPoolExecutor(len(workers))
    try:
        for future in as_completed([threads.submit(perform, run) for run in runs]):
            keep(*future.result())
    finally:
        for worker in workers:
            worker.stop()
        threads.shutdown(cancel_futures=True)
        for worker in workers:
            worker.close()
