"""Workers that each keep a fixed share of some items, and all get the same questions."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from smzn.workers.pool import Pool, Task


class Crew:
    def __init__(self, pool: Pool, count: int) -> None:
        self._pool, self._count, size = pool, count, min(pool.size, count)
        self.shares = [np.arange(first, count, size) for first in range(size)]

    def set_up(self, factory: Task, *arguments: Any) -> None:
        """Each worker holds `factory(its share, *arguments)`."""
        self._pool.set_up(_Holding, factory, len(self.shares), self._count, arguments)

    def ask(self, method: Task, *arguments: Any, each: Sequence[NDArray[Any]] = ()) -> list[Any]:
        """The tables in `each` have a row for each item. A worker gets its rows of them, as the first arguments."""
        for worker, share in enumerate(self.shares):
            self._pool.call(worker, _Holding.answer, worker, method, *(table[share] for table in each), *arguments)
        replies = [self._pool.receive() for _ in self.shares]
        return [reply.value for reply in sorted(replies, key=lambda reply: reply.worker)]

    def merged(self, tables: Sequence[NDArray[Any]]) -> NDArray[Any]:
        """The workers' rows, in the order of the items."""
        whole = np.empty((self._count, *tables[0].shape[1:]), tables[0].dtype)
        for share, table in zip(self.shares, tables, strict=True):
            whole[share] = table
        return whole


class _Holding:
    """Builds a share when it is first asked for, so that any worker can stand in for one that is lost."""

    def __init__(self, factory: Task, size: int, count: int, arguments: tuple[Any, ...]) -> None:
        self._factory, self._size, self._count, self._arguments = factory, size, count, arguments
        self._held: dict[int, Any] = {}

    def answer(self, share: int, method: Task, *arguments: Any) -> Any:
        if share not in self._held:
            self._held[share] = self._factory(np.arange(share, self._count, self._size), *self._arguments)
        return method(self._held[share], *arguments)
