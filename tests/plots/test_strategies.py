"""Pictures of strategies."""

import numpy as np
import pytest
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure

import ihrrp_jax as ir
from tests.rfm.cases import FIGURE_1B, one_way_problem


def drawn(ax, kind):
    return [each for each in ax.collections if isinstance(each, kind)]


def legend_of(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_a_move_is_as_wide_as_it_is_frequent():
    problem = ir.Problem(
        [ir.Node(name, xy=(x, x * x)) for x, name in enumerate("abc")], np.ones((3, 3))
    )
    strategy = ir.Strategy([0, 1, 2], [[0, 0.8, 0.2], [1, 0, 0], [1, 0, 0]])
    ax = ir.plot_strategy(problem, strategy, ax=Figure().subplots())
    (lines,) = drawn(ax, LineCollection)
    ends = [(line[0, 0], line[-1, 0]) for line in lines.get_segments()]
    width = dict(zip(ends, lines.get_linewidths(), strict=True))
    assert width[0, 1] == pytest.approx(width[1, 0])
    assert width[0, 1] > 3 * width[0, 2]
    assert (len(width), legend_of(ax)) == (4, ["40% of all moves"])


def test_only_the_best_component_is_drawn():
    strategy = ir.Strategy([3, 1, 2], [[1, 0, 0], [0, 0, 1], [0, 1, 0]])
    ax = ir.plot_strategy(one_way_problem(), strategy, ax=Figure().subplots())
    assert "never visited" in legend_of(ax)
    assert "self-move" not in legend_of(ax)


@pytest.mark.slow
def test_the_payoffs_show_the_return_times():
    ax = ir.plot_payoffs(ir.two_node_problem(), FIGURE_1B, ax=Figure().subplots())
    panel = ax.child_axes[1]
    corners = drawn(panel, PolyCollection)[0].get_paths()[0].vertices
    assert set(corners[corners[:, 1] == corners[:, 1].max(), 0]) == {1.5, 2.5}
    later = 0.916 ** (panel.get_xlim()[1] - 1)
    assert [text.get_text() for text in panel.texts] == [f"{later:.0%} later"]


@pytest.mark.slow
def test_many_nodes_show_their_deciles():
    nodes = [ir.Node(f"n{v}", ir.Payoff.pro_rata(every=42, pay=1)) for v in range(21)]
    problem = ir.Problem(nodes, np.ones((21, 21)))
    strategy = ir.Strategy(range(21), np.roll(np.eye(21), 1, axis=1))
    ax = ir.plot_payoffs(problem, strategy, ax=Figure().subplots())
    assert "deciles" in ax.get_title(loc="left")
    np.testing.assert_allclose(ax.collections[-1].get_offsets(), np.full((21, 2), 0.5))
