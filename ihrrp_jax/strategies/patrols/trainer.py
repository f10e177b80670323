"""Trains drafts for one round: ascend, prune, settle, and score exactly."""

import math
import time
from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import numpy as np

from ihrrp_jax.runtime.budget import Budget
from ihrrp_jax.strategies.patrols.ascent import Climb, Stage, advance, first_climb
from ihrrp_jax.strategies.patrols.boards import Boards
from ihrrp_jax.strategies.patrols.drafts import PatrolDraft, pruned
from ihrrp_jax.strategies.patrols.goal import Entry

USUAL_STEPS = 400  # Of a round.
RARE = 0.005  # A move is pruned if its chance is below this share of the protection.
_VANISHING = 1e-4  # The same at the end, when no ascent follows that could make up for it.
_RARE_IF_SEEN = 0.01  # A chance. Each move that he can see is a risk, however rare.
_RATES, _SHARPNESS = (0.2, 0.035, 0.003), (200.0, 2_000.0)  # A sharp minimum needs short steps.
_LENIENCY, _SETTLING_SHARE = 0.05, 1 / 3
_REPAIR = Stage((1_000.0, 2_000.0), (0.02, 0.003), 0.0)
_REPAIRS, _REPAIR_SHARE = 2, 0.08
_REPAIRABLE, _VALUE_MARGIN = 0.3, 0.005  # Shortfalls.
_SLICE_SECONDS = 0.2


class Contender(NamedTuple):
    """A draft to train, and by how much its board is known to overrate the value."""

    draft: PatrolDraft
    bias: float = 0.0


class Trainer:
    """Its rounds may run in several threads at once. They end early if the budget does."""

    def __init__(self, budget: Budget) -> None:
        self.steps, self._budget = 0, budget
        self._cell_seconds = 1.2e-9  # Until it is measured.

    def step_seconds(self, boards: Boards) -> float:
        """About how long a step of one draft takes."""
        return boards.work * self._cell_seconds

    def affordable_work(self, steps: float) -> float:
        """The work of a step, if so many are to fit in the time that is left."""
        return self._budget.remaining / steps / self._cell_seconds

    def trained(
        self, boards: Boards, offers: Sequence[Contender], steps: int, first_sharpness: float
    ) -> list[Entry]:
        """The offers after so many steps, as restarts of one program."""
        settling, finer = math.ceil(steps * _SETTLING_SHARE), max(steps / USUAL_STEPS, 1) ** 2
        ascend = Stage((first_sharpness, _SHARPNESS[0]), _RATES[:2], _LENIENCY)
        settle = Stage((_SHARPNESS[0], _SHARPNESS[1] * finer), (_RATES[1], _RATES[2] / finer), 0.0)
        climbs = self._ascended(boards, offers, ascend, steps - settling)
        least = np.maximum(
            RARE * np.exp(climbs.best_merit),
            _RARE_IF_SEEN * (boards.goal.ground.intruder.sees == "move"),
        )
        offers = list(map(_with_chances, offers, climbs.chance, least))
        entries = self._settled(boards, offers, settle, settling)
        for _ in range(_REPAIRS):  # Rounded times can hide that the value falls a little short.
            if not any(0 < entry.shortfall < _REPAIRABLE for entry in entries):
                break
            offers = [Contender(each.draft, each.bias + _VALUE_MARGIN) for each in entries]
            repaired = self._settled(boards, offers, _REPAIR, math.ceil(steps * _REPAIR_SHARE))
            entries = [
                old if old.shortfall <= 0 else new
                for old, new in zip(entries, repaired, strict=True)
            ]
        return entries

    def _settled(
        self, boards: Boards, offers: Sequence[Contender], stage: Stage, steps: int
    ) -> list[Entry]:
        """The best that each offer gets to in a stage."""
        climbs, entries = self._ascended(boards, offers, stage, steps), []
        for offer, chances, merit, shortfall in zip(offers, *climbs[2:], strict=True):
            draft = _with_chances(offer, chances, _VANISHING * math.exp(merit)).draft
            entry = boards.goal.judged(draft.as_strategy())
            entries.append(entry._replace(bias=offer.bias + entry.shortfall - float(shortfall)))
        return entries

    def _ascended(
        self, boards: Boards, offers: Sequence[Contender], stage: Stage, steps: int
    ) -> Climb:
        made = (boards.board(*offer) for offer in offers)
        stacked, chances = jax.device_put(jax.tree.map(lambda *each: np.stack(each), *made))
        stage, sees = jax.tree.map(np.float32, stage), boards.goal.ground.intruder.sees
        climbs, done, cells = first_climb(chances), 0, len(offers) * boards.work

        def advanced(count: int) -> Climb:
            way = np.array([done, done + count], np.float32) / np.float32(steps)
            return jax.block_until_ready(
                advance(stacked, climbs, stage, way, np.int32(count), sees)
            )

        advanced(0)  # So that compiling does not pass for a slow step.
        while done < steps and self._budget.remaining:
            count = min(math.ceil(_SLICE_SECONDS / cells / self._cell_seconds), steps - done)
            began = time.monotonic()
            climbs, done = advanced(count), done + count
            self.steps += count * len(offers)
            measured = (time.monotonic() - began) / count / cells
            self._cell_seconds += (measured - self._cell_seconds) / 4
        return jax.device_get(climbs)


def _with_chances(offer: Contender, chances: Any, least: float) -> Contender:
    draft = offer.draft._replace(chance=chances[: len(offer.draft.origin)].astype(float))
    return offer._replace(draft=pruned(draft, least))
