"""Where a method notes what it has learnt, so that a later run can go on from there."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

from numpy.typing import NDArray

from smzn.methods.ledger import Ledger
from smzn.program.program import Program

Notes = Mapping[str, NDArray[Any]]
"""Arrays that nothing changes later. `closed`, if present, is the lowest bound of what the search has left out."""


class Notebook:
    """This one keeps nothing. Notes are stored, so a topic gets a new name when its arrays change their meaning."""

    def page(self, program: Program, ledger: Ledger) -> "Notebook":
        """For this program. The ledger gets the policy and the bound of earlier runs, and is followed from now on."""
        return self

    def recall(self, topic: str) -> Notes | None:
        """None also if the notes leave out more than this run's gap allows."""
        return None

    def note(self, topic: str, notes: Callable[[], Notes]) -> None:
        """To be called whenever the notes would be consistent. They are taken only as often as that is cheap."""


def rows_of(notes: Notes, *names: str) -> Iterator[tuple[Any, ...]]:
    """Of these arrays, side by side."""
    return zip(*(notes[name].copy() for name in names), strict=True)
