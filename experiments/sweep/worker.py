"""A local worker process: a line of JSON settings in, a line of JSON outcome out."""

import json
import os
import signal
import sys
from queue import SimpleQueue
from threading import Thread


def _listen(jobs: SimpleQueue[bytes]) -> None:
    """Input ends when the sweep does, however it ends; then stop, even in the middle of a run."""
    with open(sys.stdin.fileno(), "rb") as lines:
        for line in lines:
            if line.endswith(b"\n"):
                jobs.put(line)
    os._exit(0)


def serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the sweep to handle
    replies = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # whatever a library prints must not pass for a reply
    jobs: SimpleQueue[bytes] = SimpleQueue()
    Thread(target=_listen, args=[jobs], daemon=True).start()

    from ..output.report import to_json
    from .task import perform

    while True:
        outcome = perform(json.loads(jobs.get()))
        try:
            print(to_json(outcome).replace("\n", ""), file=replies, flush=True)
        except OSError:
            os._exit(0)


if __name__ == "__main__":
    serve()
