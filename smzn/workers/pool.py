"""What methods and the compiler ask of workers."""

import os
from collections import deque
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

from smzn.clock import Clock


class Reply(NamedTuple):
    worker: int
    value: Any
    is_final: bool = True
    """False for news that a call sends while it runs."""


class Desk:
    """A worker's own state. Every task gets it as its first argument."""

    def __init__(self, send_news: Callable[[Any], None]) -> None:
        self.send_news = send_news
        self.held: Any = None
        """Whatever an earlier task left here for later ones."""


Task = Callable[..., Any]


class Pool(Protocol):
    """Workers that each run their tasks in order. Tasks, arguments and results must pickle."""

    size: int

    def submit(self, worker: int, task: Task, *arguments: Any) -> None: ...

    def receive(self) -> Reply:
        """Waits for any worker. Raises what its task raised, or `Stopped` when the clock says so."""

    def interrupt(self) -> None:
        """Ends the running tasks without a reply. The workers lose what they held."""

    def close(self) -> None:
        """Ends all work at once, and leaves no process or file behind."""


def on_every_worker(pool: Pool, task: Task, *arguments: Any) -> None:
    for worker in range(pool.size):
        pool.submit(worker, task, *arguments)
    for _ in range(pool.size):
        pool.receive()


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class InlinePool:
    """Workers that take turns in this process. A task cannot be interrupted, so this is for small jobs."""

    def __init__(self, size: int, clock: Clock) -> None:
        self.size = size
        self._clock = clock
        self._replies: deque[Reply] = deque()
        self._desks = [Desk(self._news_from(worker)) for worker in range(size)]

    def _news_from(self, worker: int) -> Callable[[Any], None]:
        return lambda news: self._replies.append(Reply(worker, news, is_final=False))

    def submit(self, worker: int, task: Task, *arguments: Any) -> None:
        self._clock.check()
        self._replies.append(Reply(worker, task(self._desks[worker], *arguments)))

    def receive(self) -> Reply:
        return self._replies.popleft()

    def interrupt(self) -> None:
        self._replies.clear()

    def close(self) -> None:
        self._desks.clear()
