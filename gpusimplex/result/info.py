"""What a call did."""

from typing import Any, NamedTuple

NO_PIVOT, SHARED, GIVEN = "no pivot", "pivots from a shared basis", "pivots from a given basis"
COLD, REPAIRED = "cold", "repaired"


class Info(NamedTuple):
    """What a call did. It prints as a few lines for a bug report."""

    seconds: float
    setup_seconds: float  # before the first member
    start: str  # that the members shared, or why they shared none
    members: dict[str, int]  # by route
    presolve: dict[str, int]  # what was removed, by kind
    backend: str
    threads: int

    def __repr__(self) -> str:
        members = ", ".join(f"{count:,} {name}" for name, count in self.members.items() if count)
        removed = ", ".join(f"{kind} ({count:,})" for kind, count in self.presolve.items())
        threads = f"{self.threads} thread{'s' * (self.threads != 1)}"
        return "\n".join(
            [
                f"time:     {self.seconds:.3g} s, of which {self.setup_seconds:.3g} s was set-up",
                f"backend:  {self.backend}, {threads}",
                f"presolve: {removed or 'nothing removed'}",
                f"start:    {self.start}",
                f"members:  {members or 'none'}",
            ]
        )

    def stored(self) -> dict[str, Any]:
        return self._asdict()

    @classmethod
    def restored(cls, stored: dict[str, Any] | None) -> "Info | None":
        """Fields that a later release has added are left out."""
        return None if stored is None else cls._make(stored[name] for name in cls._fields)


# Of a chunk: its route, and how many members took that, took no pivot, and were repaired.
Routes = tuple[str, int, int, int]


class Tally:
    """An `Info` that is added up only if it is asked for, as that takes a tenth of a small call."""

    __slots__ = "_planned", "_routes", "_seconds"

    def __init__(self, planned: Info, seconds: tuple[float, float], routes: list[Routes]) -> None:
        self._planned, self._seconds, self._routes = planned, seconds, routes

    def info(self) -> Info:
        members = dict.fromkeys((NO_PIVOT, SHARED, COLD, REPAIRED), 0)
        for route, *counts in self._routes:
            for name, count in zip((route, NO_PIVOT, REPAIRED), counts, strict=True):
                members[name] = members.get(name, 0) + count
        planned = self._planned
        return Info(*self._seconds, planned.start, members, dict(planned.presolve), *planned[-2:])
