"""Workers as processes on this machine."""

import contextlib
import os
import pickle
import queue
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from smzn.clock import POLL_SECONDS, Clock
from smzn.errors import SolverError
from smzn.workers.pool import Held, Pool, Reply, Task, hold

_GRACE_SECONDS = 1.0


@dataclass
class _Worker:
    process: "subprocess.Popen[bytes]"
    outbox: "queue.SimpleQueue[bytes]"
    scratch: str


class LocalPool(Pool):
    """Processes are started afresh, not forked, so a script that uses smzn needs no `__main__` guard."""

    def __init__(self, size: int, clock: Clock, preloaded: Sequence[str] = ()) -> None:
        """The first worker imports the `preloaded` modules while the model compiles. The others start on demand."""
        self.size = size
        self._clock = clock
        self._inbox: queue.SimpleQueue[Reply | BaseException] = queue.SimpleQueue()
        self._workers: dict[int, _Worker] = {}
        self._unanswered = 0
        self._start(0, preloaded)

    def submit(self, worker: int, task: Task, *arguments: Any) -> None:
        self._unanswered += task is not hold
        self.send(worker, pickle.dumps((task, arguments), pickle.HIGHEST_PROTOCOL))

    def send(self, worker: int, pickled_task: bytes) -> None:
        if worker not in self._workers:
            self._start(worker)
        self._workers[worker].outbox.put(pickled_task)

    def next_reply(self) -> Reply:
        while True:
            self._clock.check()
            with contextlib.suppress(queue.Empty):
                message = self._inbox.get(timeout=POLL_SECONDS)
                if isinstance(message, BaseException):
                    raise message
                self._unanswered -= message.is_final and not isinstance(message.value, Held)
                return message

    def rest(self) -> None:
        if self._unanswered:
            self.interrupt()

    def interrupt(self) -> None:
        for worker in self._workers.values():
            worker.outbox.put(b"")
            end_with_children(worker.process.pid)
        for worker in self._workers.values():
            with contextlib.suppress(subprocess.TimeoutExpired):
                worker.process.wait(_GRACE_SECONDS)
            worker.process.kill()
            worker.process.wait()
            shutil.rmtree(worker.scratch, ignore_errors=True)
        self._workers.clear()
        self._unanswered = 0
        self._inbox = queue.SimpleQueue()  # the old one gets the last words of the old workers

    def _start(self, index: int, preloaded: Sequence[str] = ()) -> None:
        scratch = tempfile.mkdtemp(prefix="smzn-")
        search_path = [str(Path(__file__).parents[2]), *filter(None, [os.environ.get("PYTHONPATH")])]
        settings = {"TMPDIR": scratch, "OPENBLAS_NUM_THREADS": "1", "PYTHONPATH": os.pathsep.join(search_path)}
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", "smzn.workers.serve", scratch, *preloaded],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | settings,
            start_new_session=True,  # Ctrl-C is for the coordinator alone
        )
        worker = self._workers[index] = _Worker(process, queue.SimpleQueue(), scratch)
        threading.Thread(target=_write, args=(process.stdin, worker.outbox), daemon=True).start()
        threading.Thread(target=_read, args=(index, process, self._inbox), daemon=True).start()


def _read(index: int, process: "subprocess.Popen[bytes]", inbox: "queue.SimpleQueue[Reply | BaseException]") -> None:
    assert process.stdout
    with process.stdout, contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            is_final, value = pickle.load(process.stdout)
            inbox.put(value if isinstance(value, BaseException) else Reply(index, value, is_final))
    cause = f"a worker ended unexpectedly, with status {process.wait()}."
    inbox.put(SolverError(cause, "It may have run out of memory. Try another `--method` or `--solver`."))


def _write(stream: IO[bytes], outbox: "queue.SimpleQueue[bytes]") -> None:
    with contextlib.suppress(OSError), stream:
        while message := outbox.get():
            stream.write(message)
            stream.flush()


def end_with_children(worker_id: int) -> None:
    """A worker leads a process group, which holds any MiniZinc that it runs."""
    with contextlib.suppress(OSError):
        (os.killpg if hasattr(os, "killpg") else os.kill)(worker_id, signal.SIGTERM)
