"""What to anneal next: a fresh cycle, or one of the best so far, and for how long and how hot.

No one setting suits all problems, so each episode draws its own, and the best cycles pass
their temperature on.
"""

import math
from dataclasses import dataclass, field, replace

import numpy as np
from jaxtyping import Bool

from ihrrp_jax.model.problem_arrays import NO_MOVE
from ihrrp_jax.search.cycles.annealer import Solution
from ihrrp_jax.search.cycles.construct import build, with_nodes
from ihrrp_jax.search.cycles.episodes import Elite, Episode, rounded
from ihrrp_jax.search.cycles.network import Network
from ihrrp_jax.search.cycles.outline import MOST_STOPS, Outline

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
# The one long episode:
_LONG_FROM, _LONG_SHARE = 0.15, 0.7  # Of the budget, and of what is then left.
_LONG_MOVES_PER_STOP = (4_000, 50_000)  # The least that will do, and the most that helps.
_LONG_TEMPERATURES, _LONG_LAPS_PER_RESPACING = (1.3, 0.13), 0.35
_LONG_SURVEYS = 8  # Along a tour, it begins with the best of so many cycles.
_BUILT_TEMPERATURES = (1.1, 0.15)  # Hotter ones would undo their laps.
# Gaps settle a little early. At the full period they would make up for that by further visits.
_BUILT_EARLINESS, _BUILT_HELD_UNTIL = 0.013, 0.7
# Episodes with ramps:
_RAMP_SHARES = (0.5, 0.95)  # Of all moves; the second while the best cycle stems from one.
_RAMP_MOVES_PER_STOP = (300, 1_200)
_RAMP_WIDTHS = (0.5, 0.95)  # Of the gap at a ramp's top.
_RAMP_TEMPERATURE, _RAMP_COLDEST = (1.4, 2.6), 0.3
_RAMP_FADE = 0.3  # What is left of those widths and temperatures at the end of the budget.
_RAMP_LAPS_PER_RESPACING = 0.35
_ENTRIES_UNTIL = 0.07  # Of the budget: until then, each episode begins another rival.
_MOST_RIVALS = 40
_THINNING = 1.5  # The share of the rivals that go on is that of the budget left, to this power.
_REVERSAL_CHANCE = 0.1
_LENGTHENING_FROM = 0.4  # Of the budget. Short rivals have settled by then, and are repeated…
_LENGTHENED_STOPS = 0.8  # …to at most this share of the first outline's stops.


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
    may_go_long: bool  # Whether the long episode is still to come.
    spent: int = 0
    spent_on_ramps: int = 0
    surveys: int = 0
    long_outline: Outline | None = None  # While it is being surveyed…
    surveyed: list[Elite] = field(default_factory=list)  # …with these results.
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
            self.surveys += 1
            outlines = sorted(self.outlines, key=lambda outline: -rounded(outline.promise))
            outline = outlines[int(len(outlines) * rng.random() ** _SURVEY_GREED)]
            return self._survey_episode(outline, fraction)
        if self.has_cliffs and self.spent_on_ramps < _RAMP_SHARES[pool[0].had_ramps] * self.spent:
            return self._ramp_episode(pool, is_held, fraction)
        if self.may_go_long and fraction >= _LONG_FROM and not is_first:
            self.may_go_long = False
            self.long_outline = self._long_outline(pool[0], left * _LONG_SHARE)
        if self.long_outline:
            return self._long_episode(self.long_outline, left * _LONG_SHARE, fraction)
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

    def note(self, episode: Episode, result: Elite) -> None:
        """Learn what an episode has found."""
        if self.long_outline:
            self.surveyed.append(result)
        if episode.ramp_width and (self.parent is None or result.value > self.parent.value):
            others = [rival for rival in self.rivals if rival is not self.parent]
            self.rivals = sorted([*others, result], key=lambda rival: -rival.value)

    def _ramp_episode(self, pool: list[Elite], is_held: np.ndarray, fraction: float) -> Episode:
        """Short episodes improve rival cycles, of which the worse ones drop out as time passes."""
        rng, rivals, period, self.parent = self.rng, self.rivals, 0, None
        if rivals and (fraction >= _ENTRIES_UNTIL or len(rivals) >= _MOST_RIVALS):
            remaining = max(math.ceil(len(rivals) * (1 - fraction) ** _THINNING), 1)
            place = rng.integers(remaining)
            if fraction > _LENGTHENING_FROM and self.outlines:
                rivals[place] = self._lengthened(rivals[place])
            self.parent = rivals[place]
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

    def _long_outline(self, best: Elite, moves: float) -> Outline | None:
        """The most promising that these moves can anneal, unless the best cycle's is more so."""
        fitting = [each for each in self.outlines if each.stops * _LONG_MOVES_PER_STOP[0] <= moves]
        if not fitting:
            return None
        like_best = min(self.outlines, key=lambda each: abs(math.log(each.period / best.period)))
        rivals = [*fitting, like_best]
        outline = max(rivals, key=lambda each: (rounded(each.promise), -each.stops))
        return outline if any(outline is each for each in fitting) else None

    def _long_episode(self, outline: Outline, moves: float, fraction: float) -> Episode:
        """Periods that clash need a long cycle, which other episodes are too short to settle."""
        if len(self.surveyed) < (_LONG_SURVEYS if outline.is_in_order else 1):
            return self._survey_episode(outline, fraction)
        solution, self.long_outline = max(self.surveyed, key=lambda each: each.value).solution, None
        episode = Episode(
            solution=solution,
            is_held=self.is_compulsory,
            scale=outline.temperature,
            temperatures=_LONG_TEMPERATURES,
            period=outline.period * self.network.has_waits,
            laps_per_respacing=_LONG_LAPS_PER_RESPACING * self._crowding(),
            iterations=int(min(moves, _LONG_MOVES_PER_STOP[1] * len(solution))) + 1,
            began=fraction,
        )
        if outline.is_in_order:
            episode.temperatures, episode.held_until = _BUILT_TEMPERATURES, _BUILT_HELD_UNTIL
            episode.period = round(episode.period * (1 - _BUILT_EARLINESS))
        return episode

    def _survey_episode(self, outline: Outline, fraction: float) -> Episode:
        """A cycle of any size, barely annealed: a large one is made, not found."""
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
            fitting.sort(key=lambda outline: -rounded(outline.promise))
        else:
            fitting.sort(key=lambda outline: abs(math.log(outline.period / pool[0].period)))
        return fitting[int(len(fitting) * self.rng.random() ** 3)]

    def _loop_of(self, solution: Solution) -> Solution:
        """The part of a cycle between two visits of one node, which is a shorter cycle."""
        solution = np.roll(solution, self.rng.integers(len(solution)), axis=0)
        returns = np.append(np.flatnonzero(solution[:, 0] == solution[0, 0])[1:], len(solution))
        return solution[: returns[int(self._between((1, len(returns) + 1))) - 1]]

    def _lengthened(self, rival: Elite) -> Elite:
        """Several laps of a short cycle, which can then come to differ."""
        laps = max(int(_LENGTHENED_STOPS * self.outlines[0].stops / len(rival.solution)), 1)
        solution = np.tile(rival.solution, (laps, 1))
        return replace(rival, solution=solution, period=rival.period * laps)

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
