"""What training sees of a problem: bare arrays, so that all problems of a shape share a program."""

from typing import Any, Literal, NamedTuple

import jax
import numpy as np
from jaxtyping import Array, Bool
from scipy.sparse.csgraph import connected_components

from ihrrp_jax.model.errors import InputError
from ihrrp_jax.model.problem import Problem
from ihrrp_jax.rfm import passage
from ihrrp_jax.rfm.chain import Moves, Scalar, Sites
from ihrrp_jax.rfm.circles import plan_arcs
from ihrrp_jax.rfm.precision import enable_x64
from ihrrp_jax.rfm.spectrum import gain_spectrum, in_precision, members_of
from ihrrp_jax.rfm.values import Gains

Evaluator = Literal["auto", "scan", "estimate"]
MAX_TRAINED_STATES = 1_500  # A step then takes minutes.
_SCAN_COST = 8  # Of one move, site and age in a scan, against one of an inverse's states cubed.
_SHARP_RATIO = 3  # A payoff is sharp if it is somewhere this much steeper than an even climb.


class Task(NamedTuple):
    """One strongly connected region of a problem, with memory."""

    has_move: Bool[Array, "states states"]
    can_wait: Bool[Array, "states states"] | None
    time: Moves
    move_cost: Moves
    wait_cost: Scalar
    total_slope: Scalar
    gains: Gains


def regions_of(problem: Problem) -> list[tuple[int, ...]]:
    """The strongly connected sets of nodes that hold a cycle, the most promising first.

    Every bottom component of a strategy lies within one. A softmax over the whole graph would
    drain into the regions that cannot be left, and these need not be the best.
    """
    has_move, payoffs = np.asarray(problem.has_move), problem.payoffs
    count, label = connected_components(has_move, connection="strong")
    rates = payoffs.pays / np.maximum(payoffs.gaps, 1)
    promise = np.maximum(rates.max(axis=1) - payoffs.slopes, 0)
    regions = [np.flatnonzero(label == k) for k in range(count)]
    regions = [nodes for nodes in regions if len(nodes) > 1 or has_move[nodes[0], nodes[0]]]
    regions.sort(key=lambda nodes: -promise[nodes].sum())
    return [tuple(nodes.tolist()) for nodes in regions]


def states_for(regions: list[tuple[int, ...]], restart: int, memory: int) -> tuple[int, ...]:
    """The node of each state of a restart. Odd restarts take turns at the lesser regions."""
    turn, is_odd = divmod(restart, 2)
    region = regions[1 + turn % (len(regions) - 1)] if is_odd and regions[1:] else regions[0]
    if len(region) * memory > MAX_TRAINED_STATES:
        raise InputError(
            f"{len(region):,} nodes with memory {memory:,} pass the limit of "
            f"{MAX_TRAINED_STATES:,} states for training. Use less memory, or solve with the "
            "default method."
        )
    return tuple(node for node in region for _ in range(memory))


def make_task(
    problem: Problem,
    nodes: tuple[int, ...],
    *,
    evaluator: Evaluator = "auto",
    points: int | None = None,
    dtype: Any = np.float64,
) -> Task:
    """The task of training a strategy whose states lie at `nodes`. It holds NumPy arrays."""
    pairs = np.ix_(nodes, nodes)
    time, can_wait = np.asarray(problem.time)[pairs], np.asarray(problem.can_wait)[pairs]
    with enable_x64(True):
        gains = jax.device_get(_gains(problem, nodes, evaluator, points, np.dtype(dtype)))
    arrays: Any = (
        time > 0,
        can_wait if can_wait.any() else None,
        np.maximum(time, 1.0),
        np.asarray(problem.move_cost)[pairs],
        np.asarray(problem.wait_cost),
        np.asarray(problem.payoffs.slopes.sum()),
    )
    return in_precision(Task(*arrays, gains), dtype)  # type: ignore[call-arg]


def padded_sites(problem: Problem, nodes: tuple[int, ...]) -> Sites:
    """The sites as NumPy arrays, with the number of payoff points rounded up to share programs."""
    used, site_of = np.unique(nodes, return_inverse=True)
    gaps, pays, slopes = (np.asarray(a, float)[used] for a in jax.tree.leaves(problem.payoffs))
    extra = ((0, 0), (0, round_up(max(gaps.shape[1], 4)) - gaps.shape[1]))
    arrays: Any = (site_of, np.pad(gaps, extra, "edge"), np.pad(pays, extra, "edge"), slopes)
    return Sites(*arrays)


def round_up(count: int) -> int:
    """The next power of two."""
    return 1 << max(count - 1, 0).bit_length()


def table_shape(sites: Sites) -> tuple[int, int]:
    """The horizon and width of a gain table. Rounding the horizon up makes no scan longer."""
    horizons, size = [int(gap) for gap in sites.gaps[:, -1]], len(sites.site_of)
    passage.check_fits(max(horizons), size)
    horizon = min(round_up(max(horizons)), passage.MAX_CELLS // size - 1)
    return horizon, passage.batch_width(horizons, size)


_gain_table = jax.jit(passage.gain_table, static_argnames=("horizon", "width"))
_gain_spectrum = jax.jit(gain_spectrum)


def _gains(
    problem: Problem, nodes: tuple[int, ...], evaluator: str, points: int | None, dtype: np.dtype
) -> Gains:
    sites, size = padded_sites(problem, nodes), len(nodes)
    horizons = sites.gaps[:, -1]
    arcs = plan_arcs(horizons.tolist(), size, dtype, points=points, is_sharp=_is_sharp(sites))
    is_scan_faster = _SCAN_COST * horizons.sum() < arcs.quadrature.size * size
    is_scan_better = is_scan_faster and passage.fits(int(horizons.max()), size)
    if evaluator == "scan" or (evaluator == "auto" and is_scan_better):
        return _gain_table(sites, *table_shape(sites))
    return _gain_spectrum(sites, members_of(nodes), arcs)


def _is_sharp(sites: Sites) -> list[bool]:
    """Which payoffs suffer from blurring. A mere corner, such as a deadline, does not."""
    steepness = np.abs(np.diff(sites.pays)) / np.maximum(np.diff(sites.gaps), 1)
    even = np.ptp(sites.pays, axis=1) / np.maximum(sites.gaps[:, -1], 1)
    return (steepness.max(axis=1) > _SHARP_RATIO * even).tolist()
