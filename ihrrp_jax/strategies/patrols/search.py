"""Rounds of training, between which the best drafts get more memory and new moves to try."""

import math
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from itertools import cycle, islice

import jax
import numpy as np

from ihrrp_jax.model.arguments import argument
from ihrrp_jax.model.errors import InputError
from ihrrp_jax.model.result import meets_bound
from ihrrp_jax.model.schedule import Cycle
from ihrrp_jax.runtime.budget import Budget, available_cores
from ihrrp_jax.strategies.patrols.boards import Boards, BoardSize
from ihrrp_jax.strategies.patrols.drafts import PatrolDraft, merged, pruned, split, with_trials
from ihrrp_jax.strategies.patrols.goal import Entry, Goal
from ihrrp_jax.strategies.patrols.starts import Starts
from ihrrp_jax.strategies.patrols.trainer import RARE, USUAL_STEPS, Contender, Trainer

_FEWEST_STEPS, _MOST_STEPS = 60, 1_600  # Of a round.
_WANTED_ROUNDS = 25  # A round gets more than the usual steps if there is time for so many.
_WANTED_STEPS = 4_000  # Ticks get coarser if there is no time for so many.
_NEW_SHARE, _MOST_NEW_ROUNDS, _SURVIVORS = 0.25, 8, 4  # The share is of the time.
# The first sharpness of a round. A low one shakes a draft out of a local optimum.
_NEW_SHARPNESS, _LATER_SHARPNESS = (6.0,), (40.0, 10.0, 10.0, 40.0)
_MERGED, _GROWN = 0.1, 0.4  # Shares of a draft's states, in each round.
_ROOM_FOR_TRIALS, _FILLED_BY_SPLITS = 1.8, 0.8
_SLOW_GAIN = 0.005  # The size doubles if two rounds add less than this share to the protection.
_SETTLED_ROUNDS, _LEAST_GAIN = 8, 3e-4
_FEWEST_ROUNDS, _FEWEST_SECONDS = 4, 8  # That must be left for a new size, and to compile it.
_MOST_STATES, _MOST_WITH_SHARES = 4_096, 512  # Shares of visits take a dense solve.
_LONGEST_SCORING_SECONDS = 2.0
_MOST_WORKERS, _ROOM_CELLS = 8, 2**27  # A gigabyte, as each cell is held twice.
_ACCELERATED_RESTARTS, _QUICK_STEP_SECONDS = 32, 3e-4
_REPORT_SECONDS = 0.2


class PatrolSearch:
    """Improves on `best` until the budget is spent, or its bound is met.

    First all drafts are new. Then the best of them grow, and fewer go on each time that they
    outgrow the size of the compiled program. Once they stop gaining, it all begins again.
    """

    def __init__(
        self,
        goal: Goal,
        best: Entry,
        tour: Cycle,
        given: list[PatrolDraft],
        budget: Budget,
        seed: int,
    ) -> None:
        self.best, self.history = best, list[float]()
        self._goal, self._budget, self._rng = goal, budget, np.random.default_rng(seed)
        self._starts, self._trainer = Starts(goal, tour, given), Trainer(budget)
        self._new, self._pool = self._starts.drafts(self._rng), list[Entry]()
        self._legs = goal.ground.legs(tour)
        self._later_sharpness, self._work_per_entry = cycle(_LATER_SHARPNESS), 0.0
        has_shares = goal.ground.intruder.sees == "node" or goal.least_value is not None
        self._most_states = _MOST_WITH_SHARES if has_shares else _MOST_STATES

    def run(self) -> None:
        """Ctrl-C ends it within a few steps."""
        budget, seconds = self._budget, 0.0
        while not self._is_over() and budget.remaining > seconds / 2:
            self._goal.scoring_seconds(*self._starts.size)
            began, boards = budget.elapsed, self._boards(self._starts.size)
            self._begin(boards)
            self._grow(boards)
            seconds = budget.elapsed - began
        is_hurried = self._trainer.steps < 2 * USUAL_STEPS and not budget.is_interrupted
        if is_hurried and not self._is_optimal():
            cure = f"Give a longer {argument('time_limit')} for a far better patrol."
            budget.report(1.0, None, f"There was time for {self._trainer.steps} steps. {cure}")

    def _begin(self, boards: Boards) -> None:
        budget, self._pool = self._budget, []
        until = budget.elapsed + _NEW_SHARE * budget.remaining
        is_quick = self._trainer.step_seconds(boards) < _QUICK_STEP_SECONDS
        for _ in range(_MOST_NEW_ROUNDS):
            self._round(boards, 2 if is_quick else 1, is_new=True)
            if budget.elapsed + self._round_seconds(boards) / 2 > until or self._is_over(boards):
                break

    def _grow(self, boards: Boards) -> None:
        """Until the time is up; or until nothing is gained, and there is time to begin again."""
        budget, survivors, began = self._budget, _SURVIVORS, self._budget.elapsed
        merits = [self._pool[0].merit]

        def gain(rounds: int) -> float:
            return merits[-1] - merits[-1 - rounds] if len(merits) > rounds else math.inf

        while not self._is_over(boards):
            if gain(_SETTLED_ROUNDS) < _LEAST_GAIN and budget.remaining > budget.elapsed - began:
                return
            is_full = len(self._pool[0].strategy.nodes) * (1 + _GROWN / 2) > boards.size.states
            is_late = budget.remaining < 4 * _FEWEST_ROUNDS * self._round_seconds(boards)
            is_due = is_full and (is_late or gain(2) < _SLOW_GAIN)
            is_due = len(merits) == 1 or (is_due and gain(_SETTLED_ROUNDS // 2) > _LEAST_GAIN)
            if is_due and (larger := self._larger(boards)):
                boards, survivors = larger, max(survivors // 2, 1)
            fitting = [each for each in self._pool if len(_lean(each).nodes) <= boards.size.states]
            self._pool = fitting[:survivors]
            self._round(boards, 1, is_new=False)
            merits.append(self._pool[0].merit)

    def _is_optimal(self) -> bool:
        return meets_bound(self.best.weak_spot.protection, self._budget.bound)

    def _is_over(self, boards: Boards | None = None) -> bool:
        least = _FEWEST_STEPS * self._trainer.step_seconds(boards) if boards else 0
        return self._is_optimal() or self._budget.remaining <= least

    def _boards(self, size: BoardSize) -> Boards:
        """Ticks never get coarser, since a draft that was fitted to finer ones would suffer."""
        affordable = self._trainer.affordable_work(_WANTED_STEPS) / sum(size)
        self._work_per_entry = max(self._work_per_entry, affordable)
        return Boards(self._goal, size, self._legs, self._work_per_entry * sum(size))

    def _round_seconds(self, boards: Boards) -> float:
        return USUAL_STEPS * self._trainer.step_seconds(boards)

    def _larger(self, boards: Boards) -> Boards | None:
        """Boards with room for the best draft to grow, if there is time to use it."""
        draft, left = _lean(self._pool[0]), self._budget.remaining
        states, density = len(draft.nodes), len(draft.origin) / len(draft.nodes)
        for growth in (2, 1 + _GROWN) if left >= _FEWEST_SECONDS else ():
            room = BoardSize.holding(max(min(growth * states, self._most_states), states), 1).states
            larger = self._boards(BoardSize.holding(room, room * density * _ROOM_FOR_TRIALS))
            if larger.work < boards.work:
                return larger
            is_in_time = left >= _FEWEST_ROUNDS * self._round_seconds(larger)
            if room > boards.size.states and is_in_time:
                with suppress(InputError):
                    if self._goal.scoring_seconds(*larger.size) <= _LONGEST_SCORING_SECONDS:
                        return larger
        return None

    def _round(self, boards: Boards, restarts: int, *, is_new: bool) -> None:
        room, pool = max(_ROOM_CELLS // boards.cells, 1), self._pool
        workers = min(available_cores(), _MOST_WORKERS, room)
        if jax.default_backend() != "cpu":
            workers, restarts = 1, min(_ACCELERATED_RESTARTS, room)
        count = workers * restarts
        places = [(len(self.history) * count + i) % max(len(pool), 1) for i in range(count)]
        if is_new:
            offers = list(map(Contender, islice(self._new, count)))
        else:
            offers = [self._grown(pool[place], boards.size) for place in places]
        batches = [offers[first : first + restarts] for first in range(0, count, restarts)]
        for place, entry in zip(places, self._trained(boards, batches, is_new), strict=True):
            self.best = max(self.best, entry, key=Entry.rank)
            if is_new:
                pool.append(entry)
            elif entry.merit > pool[place].merit:
                pool[place] = entry
        pool.sort(key=lambda entry: -entry.merit)
        self.history.append(self.best.weak_spot.protection)

    def _trained(self, boards: Boards, batches: list[list[Contender]], is_new: bool) -> list[Entry]:
        """Each batch in a thread of its own, since XLA runs a scan on one core."""
        budget = self._budget
        left = budget.remaining / len(batches[0]) / self._trainer.step_seconds(boards)
        steps = USUAL_STEPS if is_new else np.clip(left / _WANTED_ROUNDS, USUAL_STEPS, _MOST_STEPS)
        if left < 1.6 * steps:  # The last round. Its value may need a repair.
            steps = max(left * (0.95 if self._goal.least_value is None else 0.8), _FEWEST_STEPS)
        sharpness = cycle(_NEW_SHARPNESS) if is_new else self._later_sharpness
        with ThreadPoolExecutor(len(batches)) as threads:
            running = [
                threads.submit(self._trainer.trained, boards, batch, int(steps), next(sharpness))
                for batch in batches
            ]
            while wait(running, _REPORT_SECONDS).not_done:
                spent = min(budget.elapsed / budget.time_limit, 1)
                budget.report(spent, self.best.weak_spot.protection)
        return [entry for each in running for entry in each.result()]

    def _grown(self, entry: Entry, size: BoardSize) -> Contender:
        draft, rng, boldness = _lean(entry), self._rng, self._goal.boldness
        states = min(math.ceil(len(draft.nodes) * (1 + _GROWN)), size.states)
        draft = pruned(
            merged(draft, round(_MERGED * boldness**0.5 * len(draft.nodes)), rng),
            most_moves=size.moves,
        )
        draft = split(draft, states, int(size.moves * _FILLED_BY_SPLITS), rng)
        return Contender(
            with_trials(draft, self._starts.appeal, size.moves, boldness, rng), entry.bias
        )


def _lean(entry: Entry) -> PatrolDraft:
    return pruned(entry.draft, RARE * entry.weak_spot.protection)
