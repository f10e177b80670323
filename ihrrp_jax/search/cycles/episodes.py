"""What to anneal next: a fresh cycle, or one of the best so far, and for how long and how hot.

No one setting suits all problems, so each episode draws its own, and the best cycles pass
their temperature on.
"""

import math
from dataclasses import dataclass, field

import numpy as np
from jaxtyping import Bool

from ihrrp_jax.model.problem import NO_MOVE
from ihrrp_jax.search.cycles.anneal import AnnealingParameters
from ihrrp_jax.search.cycles.annealer import Solution
from ihrrp_jax.search.cycles.construct import build, with_nodes
from ihrrp_jax.search.cycles.network import Network
from ihrrp_jax.search.cycles.outline import MOST_STOPS, Outline

_POOL_SIZE = 8
_SAME_PERIOD = 0.03  # Cycles whose periods differ by less than this share compete for one place.
_FEWEST_MOVES_PER_STOP = 500
_MOST_MOVES_PER_STOP = (3_000, 100_000)  # Pairs are ranges to draw from, evenly on a log scale.
_SHARE_OF_SPENT = 0.25  # Episodes grow with the run, so that it is good whenever it is stopped.
_SHARE_OF_SCARCE = 0.5
_GUESSED_TEMPERATURE = (0.7, 2.5)
_INHERITED_TEMPERATURE = (0.7, 1.4)
_WILD_TEMPERATURE = (0.1, 10.0)  # For when the first guess at the temperature is far off.
_WILD_CHANCE = 0.1
_REHEATING = (0.4, 1.1)
_COLDEST = (0.12, 0.4)
_QUENCH_FROM = 0.97
_PINNED_UNTIL = 0.3  # A rough cycle would drift from its period before that had a fair trial.
_PINNING_CHANCE = 0.5
_HOLDING_CHANCE = 0.75
_FIRST_FRESH_CHANCE = 0.8
_AMPLE_MOVES_PER_STOP = 150_000  # With this many left, polishing can wait.
_SCARCE_MOVES_PER_STOP = 15_000  # With fewer, one long cooling beats several short ones.
_LAST_FRESH_START = 0.85  # Of the budget.
_LAPS_PER_RESPACING = (0.5, 0.5, 2.0, math.inf)
_CHEAP_RESPACING_NODES = 200  # Past this, its cost grows with the number of nodes.
_CUTTING_CHANCE = 0.1
_SWELLING = 1.5
_OUTLINE_SLACK = 1.5  # An outline up to this many times the first one's size is always affordable.
_FIRST_GREED, _GREED_GROWTH = 2, 8  # A draw to this power picks from the pool: mostly its best.
_REPEATS = (1, 1, 1, 1, 2, 2, 3)
_SURVEYS, _SURVEY_MOVES_PER_STOP = 16, 20
_SURVEY_GREED = 4  # As above, for outlines.
_SURVEY_SCALE = 0.5  # Of the guessed temperature, which would undo what was built.
# Episodes with ramps:
_RAMP_SHARES = (0.5, 0.95)  # Of all moves; the second while the best cycle stems from one.
_RAMP_MOVES_PER_STOP = (300, 1_200)
_RAMP_WIDTHS = (0.5, 0.95)  # Of the gap at a ramp's top.
_RAMP_TEMPERATURE, _RAMP_COLDEST = (1.4, 2.6), 0.3
_RAMP_FADE = 0.4  # What is left of those widths and temperatures at the end of the budget.
_RAMP_LAPS_PER_RESPACING = 0.35
_RAMPS_UNTIL = 0.85  # Of an episode.
_ENTRIES_UNTIL = 0.07  # Of the budget: until then, each episode begins another rival.
_MOST_RIVALS = 40
_THINNING = 1.5  # The share of the rivals that go on is that of the budget left, to this power.
_REVERSAL_CHANCE = 0.1


@dataclass(frozen=True)
class Elite:
    """A cycle, its value less the sum of all slopes, and the temperature scale that led to it."""

    solution: Solution
    value: float
    period: int
    scale: float
    had_ramps: bool = False  # Whether it or an ancestor comes from an episode with them.


@dataclass(kw_only=True)
class Episode:
    """One cooling of one annealer."""

    solution: Solution
    is_held: Bool[np.ndarray, " nodes"]
    scale: float
    temperatures: tuple[float, float]  # The first and last temperatures, in units of `scale`.
    period: int  # To hold at first, or 0.
    ramp_width: float = 0.0  # At first.
    had_ramps: bool = False
    laps_per_respacing: float
    iterations: int
    began: float  # The share of the budget that was spent.
    done: int = 0

    def stage(self, iterations: int, fraction: float) -> tuple[AnnealingParameters, float]:
        """The next stage and its ramps' width. The last episode cools in time with the budget."""
        by_budget = (fraction - self.began) / max(1 - self.began, 1e-9)
        progress = max(self.done / self.iterations, by_budget)
        first, last = self.temperatures
        temperature = first * (last / first) ** progress if progress < _QUENCH_FROM else 0.0
        is_pinned = progress < (_RAMPS_UNTIL if self.ramp_width else _PINNED_UNTIL)
        parameters = AnnealingParameters(
            iterations, temperature * self.scale, self.period * is_pinned, self.laps_per_respacing
        )
        return parameters, self.ramp_width * max(1 - progress / _RAMPS_UNTIL, 0) ** 2


def with_elite(pool: list[Elite], elite: Elite) -> list[Elite]:
    """The best cycles, best first, and one for each period."""
    kept: list[Elite] = []
    for new in sorted([elite, *pool], key=lambda each: (-_rounded(each.value), each.period)):
        if all(abs(math.log(new.period / old.period)) > _SAME_PERIOD for old in kept):
            kept.append(new)
    return kept[:_POOL_SIZE]


def _rounded(value: float) -> float:
    """Without the noise of running sums, so that of two equal cycles the shorter wins."""
    return float(f"{value:.13g}")


def _fresh_chance(moves_left_per_stop: float, fraction: float) -> float:
    """Fresh starts pay only while there is time to finish them."""
    if moves_left_per_stop > _AMPLE_MOVES_PER_STOP:
        return _FIRST_FRESH_CHANCE
    earliness = 1 - (fraction / _LAST_FRESH_START) ** 2
    return _FIRST_FRESH_CHANCE * min(earliness, moves_left_per_stop / _SCARCE_MOVES_PER_STOP - 1)


@dataclass
class EpisodeChooser:
    """Chooses one worker's episodes."""

    network: Network
    outlines: list[Outline]
    is_compulsory: Bool[np.ndarray, " nodes"]
    rng: np.random.Generator
    has_cliffs: bool
    spent: int = 0
    spent_on_ramps: int = 0
    surveys: int = 0
    rivals: list[Elite] = field(default_factory=list)  # What episodes with ramps go on from.
    parent: Elite | None = None  # The rival of the one that is running.
    longest: int = 0  # The most stops that the best cycle has had.

    def next_episode(self, pool: list[Elite], fraction: float) -> Episode:
        """Mostly fresh cycles at first, mostly the pool's at the end."""
        rng, is_first = self.rng, self.spent == 0
        # Leaving a compulsory node out beats a mediocre cycle with it, and so hides the good ones.
        is_held = self.is_compulsory & (is_first or rng.random() < _HOLDING_CHANCE)
        is_wild = not is_first and rng.random() < _WILD_CHANCE
        left = math.inf if is_first else self.spent * (1 - fraction) / max(fraction, 1e-9)
        fresh_chance = _fresh_chance(left / len(pool[0].solution), fraction)
        # A cycle that swells may only be diluting a flaw, which one of its loops is free of.
        has_swollen = not is_first and len(pool[0].solution) > _SWELLING * self.longest
        self.longest = max(self.longest, len(pool[0].solution))
        if self.outlines and self.outlines[0].is_in_order and self.surveys < _SURVEYS:
            return self._survey_episode(fraction)
        if self.has_cliffs and self.spent_on_ramps < _RAMP_SHARES[pool[0].had_ramps] * self.spent:
            return self._ramp_episode(pool, is_held, fraction)
        had_ramps = False
        if self.outlines and rng.random() < fresh_chance and not has_swollen:
            outline = self._outline(pool)
            solution, temperature = build(outline, self.network, is_held, rng), 1.0
            guessed = outline.temperature * self._between(_GUESSED_TEMPERATURE)
            inherited = pool[0].scale * self._between(_INHERITED_TEMPERATURE)
            scale = guessed if is_first or rng.random() < 0.5 else inherited
            is_pinned = self.network.has_waits and (is_first or rng.random() < _PINNING_CHANCE)
            period = outline.period if is_pinned else 0
        else:
            greed = _FIRST_GREED + _GREED_GROWTH * fraction
            elite = pool[0 if has_swollen else int(len(pool) * rng.random() ** greed)]
            if has_swollen or rng.random() < _CUTTING_CHANCE:
                solution, is_held = self._loop_of(elite.solution), np.zeros_like(is_held)
            else:
                solution = with_nodes(
                    self._repeated(elite.solution, fraction), self.network, is_held
                )
            scale, temperature, period = elite.scale, self._between(_REHEATING), 0
            had_ramps = elite.had_ramps
        iterations = self._iterations(len(solution), left)
        return Episode(
            solution=solution,
            is_held=is_held,
            scale=float(scale * self._between(_WILD_TEMPERATURE) if is_wild else scale),
            temperatures=(temperature, self._between(_COLDEST)),
            period=period,
            had_ramps=had_ramps,
            laps_per_respacing=float(rng.choice(_LAPS_PER_RESPACING)) * self._crowding(),
            iterations=iterations,
            began=fraction,
        )

    def note(self, result: Elite) -> None:
        """Learn what an episode with ramps has found."""
        if self.parent is None or result.value > self.parent.value:
            others = [rival for rival in self.rivals if rival is not self.parent]
            self.rivals = sorted([*others, result], key=lambda rival: -rival.value)

    def _ramp_episode(self, pool: list[Elite], is_held: np.ndarray, fraction: float) -> Episode:
        """Short episodes improve rival cycles, of which the worse ones drop out as time passes."""
        rng, rivals, period, self.parent = self.rng, self.rivals, 0, None
        if rivals and (fraction >= _ENTRIES_UNTIL or len(rivals) >= _MOST_RIVALS):
            remaining = max(math.ceil(len(rivals) * (1 - fraction) ** _THINNING), 1)
            self.parent = rivals[rng.integers(remaining)]
            solution = self.parent.solution
            if rng.random() < _REVERSAL_CHANCE:
                solution, period = self._reversed(solution), self.parent.period
        elif self.outlines:
            outline = self.outlines[0] if rng.random() < 0.5 else self._outline(pool)
            solution = build(outline, self.network, is_held, rng)
            period = outline.period
        else:
            solution = pool[len(rivals) % len(pool)].solution
        fade = _RAMP_FADE**fraction
        iterations = int(len(solution) * self._between(_RAMP_MOVES_PER_STOP))
        self.spent_on_ramps += iterations
        return Episode(
            solution=with_nodes(solution, self.network, is_held),
            is_held=is_held,
            scale=self.outlines[0].temperature if self.outlines else pool[0].scale,
            temperatures=(self._between(_RAMP_TEMPERATURE) * fade, _RAMP_COLDEST),
            period=period * self.network.has_waits,
            had_ramps=True,
            ramp_width=self._between(_RAMP_WIDTHS) * fade,
            laps_per_respacing=_RAMP_LAPS_PER_RESPACING * self._crowding(),
            iterations=iterations,
            began=fraction,
        )

    def _survey_episode(self, fraction: float) -> Episode:
        """A promising outline of any size, barely annealed: a large cycle is made, not found."""
        self.surveys += 1
        outlines = sorted(self.outlines, key=lambda outline: -_rounded(outline.promise))
        outline = outlines[int(len(outlines) * self.rng.random() ** _SURVEY_GREED)]
        solution = build(outline, self.network, self.is_compulsory, self.rng)
        return Episode(
            solution=solution,
            is_held=self.is_compulsory,
            scale=outline.temperature * _SURVEY_SCALE,
            temperatures=_COLDEST[::-1],
            period=0,
            laps_per_respacing=math.inf,
            iterations=len(solution) * _SURVEY_MOVES_PER_STOP,
            began=fraction,
        )

    def _crowding(self) -> float:
        return max(len(self.is_compulsory) / _CHEAP_RESPACING_NODES, 1.0)

    def _iterations(self, stops: int, left: float) -> int:
        most, fewest = stops * self._between(_MOST_MOVES_PER_STOP), stops * _FEWEST_MOVES_PER_STOP
        if left < _SCARCE_MOVES_PER_STOP * stops:
            fewest = max(fewest, int(left * _SHARE_OF_SCARCE))
        return int(max(min(self.spent * _SHARE_OF_SPENT, most), fewest))

    def _between(self, limits: tuple[float, float]) -> float:
        return math.exp(self.rng.uniform(*np.log(limits)))

    def _affordable_stops(self) -> float:
        return self.spent * _SHARE_OF_SPENT / _MOST_MOVES_PER_STOP[0]

    def _outline(self, pool: list[Elite]) -> Outline:
        """Of those that can be annealed properly by now: a promising one, or one like the best."""
        limit = max(self._affordable_stops(), _OUTLINE_SLACK * self.outlines[0].stops)
        fitting = [outline for outline in self.outlines if outline.stops <= limit]
        if self.rng.random() < 0.5:
            fitting.sort(key=lambda outline: -_rounded(outline.promise))
        else:
            fitting.sort(key=lambda outline: abs(math.log(outline.period / pool[0].period)))
        return fitting[int(len(fitting) * self.rng.random() ** 3)]

    def _loop_of(self, solution: Solution) -> Solution:
        """The part of a cycle between two visits of one node, which is a shorter cycle."""
        solution = np.roll(solution, self.rng.integers(len(solution)), axis=0)
        returns = np.append(np.flatnonzero(solution[:, 0] == solution[0, 0])[1:], len(solution))
        return solution[: returns[int(self._between((1, len(returns) + 1))) - 1]]

    def _reversed(self, solution: Solution) -> Solution:
        """The same stops backwards and without waits, if there are such moves."""
        stops = solution[::-1, 0]
        if (self.network.time[stops, np.roll(stops, -1)] == NO_MOVE).any():
            return solution
        return np.stack([stops, np.zeros_like(stops)], axis=1)

    def _repeated(self, solution: Solution, fraction: float) -> Solution:
        """Now and then several laps of a cycle, which can then come to differ."""
        laps = int(self.rng.choice(_REPEATS))
        has_room = laps * len(solution) <= min(self._affordable_stops(), MOST_STOPS)
        return np.tile(solution, (laps if has_room and fraction < _LAST_FRESH_START else 1, 1))
