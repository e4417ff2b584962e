"""Follows a run's ledgers and notes, and writes them from a thread of its own."""

import math
import threading
import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from pathlib import Path

from smzn.checkpoints import file
from smzn.checkpoints.file import Contents, Record
from smzn.checkpoints.identity import carried_over, digest_of_program, digest_of_texts, legend_of
from smzn.errors import SmznError
from smzn.methods.ledger import Ledger
from smzn.methods.notebook import Notebook, Notes
from smzn.program.checker import Policy, RejectedPolicy, check
from smzn.program.program import Key, Program

_LEAST_PAUSE = 0.2
"""Seconds between two notes on a topic, and between two writes."""
_PAUSE_FACTOR = 20
"""So saving takes a twentieth of the time at most."""
_FOREIGN = "this checkpoint is of another problem: the model, the data or the scenarios differ."


class Keeper(Notebook):
    def __init__(self, path: Path, say: Callable[[str], None]) -> None:
        """Refuses a damaged file at once. Nothing is written before `adopt`."""
        self._path, self._say = path, say
        self._contents = file.read(path) if path.exists() else None
        self._whole: Program | None = None
        self._pages: dict[str, _Page] = {}
        self._written: list[object] = []
        self._has_warned = False
        self._is_closed = threading.Event()
        self._writer = threading.Thread(target=self._keep_writing, daemon=True)

    def adopt(self, texts: Iterable[str], whole: Program | None, names: Mapping[Key, str]) -> None:
        """Refuses the checkpoint of another problem. `whole` is None where only samples of it are solved."""
        inputs, old = digest_of_texts(texts), self._contents
        legend = whole and legend_of(whole, digest_of_program(whole), names)
        records = dict(old.records) if old else {}
        if old and not (legend and legend.program in records):
            if old.inputs != inputs:
                raise file.refusal(self._path, _FOREIGN)
            if whole and legend and old.legend and (record := records.pop(old.legend.program, None)):
                records[legend.program] = self._translated(record, old.legend, whole, names)
        if old:
            self._say(f"resuming from {self._path}")
        self._contents = Contents(inputs, legend or (old.legend if old else None), records)
        self._whole = whole
        self._writer.start()

    def page(self, program: Program, ledger: Ledger) -> Notebook:
        assert self._contents
        legend = self._contents.legend
        digest = legend.program if legend and program is self._whole else digest_of_program(program)
        earlier = self._pages.get(digest)
        record = earlier.record() if earlier else self._contents.records.get(digest, Record())
        if record.policy is not None:
            ledger.offer(Policy(record.policy), is_unbounded=record.objective == -math.inf)
        ledger.prove(record.bound)
        self._pages[digest] = page = _Page(self, ledger, dict(record.topics))
        return page

    def close(self) -> None:
        self._is_closed.set()
        if self._writer.ident:
            self._writer.join()
            self._write()

    def _translated(self, record: Record, legend: file.Legend, program: Program, names: Mapping[Key, str]) -> Record:
        self._say("the model is flattened differently now, so only the policy and the bound carry over")
        if record.policy is None:
            return replace(record, topics={})
        try:
            objective = check(program, policy := carried_over(record.policy, legend, program, names))
        except (RejectedPolicy, IndexError):
            raise file.refusal(self._path, _FOREIGN) from None
        if math.isfinite(record.objective) and not math.isclose(
            objective, record.objective, rel_tol=1e-6, abs_tol=1e-6
        ):
            raise file.refusal(self._path, _FOREIGN)
        return replace(record, policy=policy.values, topics={})

    def _keep_writing(self) -> None:
        pause = 0.0
        while not self._is_closed.wait(pause):
            started = time.monotonic()
            self._write()
            pause = max(_LEAST_PAUSE, _PAUSE_FACTOR * (time.monotonic() - started))

    def _write(self) -> None:
        assert self._contents
        pages = dict(self._pages)
        if not pages or (marks := [page.mark for page in pages.values()]) == self._written:
            return
        records = self._contents.records | {digest: page.record() for digest, page in pages.items()}
        try:
            file.write(self._path, replace(self._contents, records=records))
            self._written = marks
        except SmznError as error:
            if not self._has_warned:
                self._say(f"warning: {error.place}: {error.cause} The run goes on, and tries again.")
            self._has_warned = True


class _Page(Notebook):
    def __init__(self, keeper: Keeper, ledger: Ledger, topics: dict[str, Notes]) -> None:
        self._keeper, self._ledger, self._topics = keeper, ledger, topics
        self._due: dict[str, float] = {}
        self._taken = 0

    @property
    def mark(self) -> object:
        """It changes whenever the record does."""
        return id(self), self._taken, self._ledger.bound, self._ledger.objective, id(self._ledger.policy)

    def record(self) -> Record:
        """The notes are read first and the policy last, since each may rest on what follows it."""
        topics, bound, objective = dict(self._topics), self._ledger.bound, self._ledger.objective
        policy = self._ledger.policy
        return Record(bound, objective, policy.values if policy else None, topics)

    def page(self, program: Program, ledger: Ledger) -> Notebook:
        return self._keeper.page(program, ledger)

    def recall(self, topic: str) -> Notes | None:
        notes = self._topics.get(topic)
        return None if notes and "closed" in notes and not self._ledger.would_settle(float(notes["closed"])) else notes

    def note(self, topic: str, notes: Callable[[], Notes]) -> None:
        if (started := time.monotonic()) >= self._due.get(topic, 0):
            self._topics[topic] = notes()
            self._taken += 1
            self._due[topic] = started + max(_LEAST_PAUSE, _PAUSE_FACTOR * (time.monotonic() - started))
