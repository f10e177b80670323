import warnings
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure

from ihrrp_jax.model.errors import InputError
from ihrrp_jax.model.node import Node, Shifts
from ihrrp_jax.model.payoff import Payoff
from ihrrp_jax.model.problem import Problem
from ihrrp_jax.model.scenarios import deadline_problem, two_node_problem, vending_problem
from ihrrp_jax.model.schedule import Cycle, Rota
from ihrrp_jax.plots import picture_bytes, plot_map, plot_payoffs, plot_timeline
from ihrrp_jax.plots.positions import positions
from tests.planner.plans import fleet_plan

BEST = Cycle([0] * 9 + [1])
WEEK = Shifts(length=10, crews=[1, 1, 1, 1, 1, 0, 0])


def dots(ax):
    marks = [each for each in ax.collections if isinstance(each, PathCollection)]
    return sorted(map(tuple, np.concatenate([each.get_offsets() for each in marks]).tolist()))


def with_shifts(num_sites):
    payoff = Payoff.pro_rata(every=7, pay=5, late_fee=1)
    sites = [Node(f"s{v}", payoff, lat=v / 9, lon=179 + v % 3) for v in range(num_sites)]
    nodes = [Node("depot", lat=0, lon=-179.5), *sites]
    return Problem(nodes, np.ones((len(nodes),) * 2), depot="depot", shifts=WEEK)


def test_the_timeline_has_a_dot_for_each_visit():
    ax = plot_timeline(two_node_problem(), Cycle([0, 0, 1], [0, 7, 0]), ax=Figure().subplots())
    assert dots(ax) == [(0, 0), (1, 0), (9, 1)]
    assert [label.get_text() for label in ax.get_yticklabels()] == ["v", "u"]


def test_a_rota_is_drawn_by_day():
    rota = Rota([[[1, 2]], [], [], [[1]], [], [], []])
    assert dots(plot_timeline(with_shifts(2), rota, ax=Figure().subplots())) == [
        (0, 0),
        (0, 1),
        (3, 0),
    ]
    legend = plot_map(with_shifts(3), rota, ax=Figure().subplots()).get_legend()
    assert [text.get_text() for text in legend.texts] == ["Mon", "Thu", "never visited", "depot"]


def test_achieved_gaps_lie_on_the_payoffs():
    panels = plot_payoffs(two_node_problem(), BEST, ax=Figure().subplots()).child_axes
    assert [dots(panel) for panel in panels] == [[(1, 1), (2, 1)], [(10, 10)]]


def test_times_place_nodes_that_have_no_position():
    line = np.arange(6) * 10
    points, is_real = positions(deadline_problem([9] * 6, np.abs(line[:, None] - line[None]) + 1))
    assert not is_real
    assert (np.diff(np.linalg.norm(points - points[:1], axis=1)) > 0).all()
    assert len(np.unique(positions(deadline_problem([9] * 6))[0].round(3), axis=0)) == 6


def test_a_map_across_the_date_line_stays_whole():
    assert np.ptp(positions(with_shifts(3))[0][:, 0]) < 3


@pytest.mark.slow
@pytest.mark.parametrize(
    ("problem", "schedule"),
    [
        (Problem([Node("alone")], [[1]]), Cycle([0], [10**12])),
        (Problem([Node(name, xy=(1, 1)) for name in "ab"], np.ones((2, 2))), Cycle([0, 1])),
        (Problem([Node(name) for name in "abc"], np.where(np.eye(3), 1, np.inf)), Cycle([1])),
        (two_node_problem(), Cycle([0, 1], [0, 10**7])),
        (deadline_problem([70] * 70), Cycle(range(60))),
        (vending_problem(1000), Cycle(range(1001))),
        (with_shifts(0), Rota([[]] * 7)),
        (with_shifts(30), Rota([[]] * 35)),
    ],
)
def test_odd_schedules_are_drawn_without_complaint(problem, schedule):
    with warnings.catch_warnings(action="error"):
        assert picture_bytes(problem, schedule, ".png").startswith(b"\x89PNG")


def test_names_stay_text_and_no_setting_changes(caplog):
    names = ["$a^$ <script>--> &", "市川\n\U0010fffd\uffff"]
    nodes = [Node(name, Payoff([(1, 1)])) for name in names]
    problem = Problem(nodes, np.ones((2, 2)), name=r"$\bad$", unit="$_$")
    settings = dict(dict.items(matplotlib.rcParams))
    with warnings.catch_warnings(action="error"):
        svg = ElementTree.fromstring(picture_bytes(problem, BEST, ".svg"))
    assert not any(element.tag.endswith("script") for element in svg.iter())
    assert not [record for record in caplog.records if record.levelname == "WARNING"]
    assert dict(dict.items(matplotlib.rcParams)) == settings
    labels = plot_timeline(problem, BEST, ax=Figure().subplots()).get_yticklabels()
    assert labels[0].get_text() == names[0]


def test_other_formats_are_refused():
    with pytest.raises(InputError, match="png or"):
        picture_bytes(two_node_problem(), BEST, ".gif")


def test_a_fleet_s_map_names_its_crews_and_marks_its_bases_and_tips():
    plan = fleet_plan(["_$a^$", "市川\U0010fffd"])
    legend = plot_map(plan.problem, plan.rota, ax=Figure().subplots()).get_legend()
    first, _, *marks = (text.get_text() for text in legend.texts)
    assert (first, marks) == ("_$a^$", ["depot", "tip"])
    with warnings.catch_warnings(action="error"):
        assert picture_bytes(plan.problem, plan.rota, ".png").startswith(b"\x89PNG")
        assert picture_bytes(plan.problem, Rota([[]] * 7), ".png").startswith(b"\x89PNG")


def test_a_fleet_s_timeline_has_its_routes_along_the_day():
    plan = fleet_plan()
    visits, duties = plot_timeline(plan.problem, plan.rota, ax=Figure().subplots()).child_axes
    assert [label.get_text() for label in visits.get_yticklabels()] == ["Mill", "Café", "School"]
    labels = [label.get_text() for label in duties.get_yticklabels()]
    assert labels == ["Van 1, Mon", "Van 2, Mon", "Van 2, Thu"]
    bars, loads, breaks = (each.get_paths()[0].get_extents() for each in duties.collections[:3])
    assert (bars.x0, bars.x1, breaks.x0, breaks.x1) == (15, 130, 65, 95)
    assert loads.height / bars.height == pytest.approx(80 / 100)
    assert dots(duties) == [(55, 0)]
