"""Which ferries a plan takes, and which places depend on each."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

from ihrrp_jax.planner.travel.roads.router import Course, Move


def trips_to_check(
    courses: Mapping[Move, Course], paths: Sequence[Sequence[int]]
) -> Iterator[tuple[int, int, int]]:
    """From the base to each stop and back, for the paths that take a ferry."""
    for path in paths:
        if any(courses[move].ferries for move in pairwise(path) if move in courses):
            yield from ((path[0], stop, path[-1]) for stop in path[1:-1])


def places_by_ferry(
    courses: Mapping[Move, Course], paths: Sequence[Sequence[int]]
) -> dict[str, list[int]]:
    """By the name of each ferry on the paths, the stops whose own trip from the base takes it.

    Where there are none, as on a short cut between two stops, it gives the stops on either side.
    """

    def ferries(path: Sequence[int]) -> set[str]:
        return {
            name for move in pairwise(path) if move in courses for name in courses[move].ferries
        }

    beyond: dict[str, set[int]] = {}
    beside: dict[str, set[int]] = {}
    for trip in set(trips_to_check(courses, paths)):
        for name in ferries(trip):
            beyond.setdefault(name, set()).add(trip[1])
    for path in paths:
        for move in pairwise(path):
            for name in ferries(move):
                beside.setdefault(name, set()).update(set(move) - {path[0], path[-1]} or move)
    return {name: sorted(beyond.get(name, beside[name])) for name in sorted(beside)}
