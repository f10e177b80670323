"""Settings, notices, tables in memory, and the stages from a table to a checked plan."""

import ast
import inspect
import io
import pickle
import re
import signal
import threading
from dataclasses import replace
from datetime import date, datetime, time
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import ihrrp_jax as ir
from ihrrp_jax.planner import notices, pipeline
from ihrrp_jax.planner.diagnosis.broken_rules import broken_in_plan
from ihrrp_jax.planner.settings import SETTINGS, Settings

TEXT = """name,lat,lon,every,opens,last visit
Depot,52.2,-1.3,,,
Café,52.21,-1.31,7,09:30,2030-01-02
Mill,52.22,-1.33,14,,
"""
ROWS = [
    ["name", "lat", "lon", "every", "opens", "last visit"],
    ["Depot", 52.2, -1.3, None, None, None],
    ["Café", 52.21, -1.31, 7, time(9, 30), datetime(2030, 1, 2)],
    ["Mill", 52.22, -1.33, 14, None, None],
]
FRAME = pd.DataFrame(ROWS[1:], columns=ROWS[0])
SHORT = {"first_day": "2030-01-07", "iterations": 100}


@pytest.mark.parametrize(
    "given",
    [
        TEXT.encode(),
        TEXT.encode("utf-16"),
        ROWS,
        FRAME,
        FRAME.convert_dtypes(),
        FRAME.set_index("name"),
        FRAME.assign(every=pd.to_timedelta(FRAME.every, unit="D")),
        FRAME.to_dict("records"),
    ],
    ids=lambda given: type(given).__name__,
)
def test_a_table_in_memory_reads_as_its_file(save, given):
    assert ir.read_sites(given).places == ir.read_sites(save(TEXT)).places


def test_every_table_may_be_in_memory():
    names = ["Depot", "Café", "Mill"]
    plan = ir.plan(
        FRAME,
        fleet=pd.DataFrame({"name": ["Ann"], "days": ["Tue"]}),
        visits=[{"site": "Mill", "date": date(2030, 1, 1)}],
        current=b"site,day\nMill,Tue\n",
        matrix=pd.DataFrame(12, index=names, columns=names),
        **SHORT,
    )
    assert (plan.fleet[0].name, plan.sites[1].last_visit) == ("Ann", date(2030, 1, 1))
    assert plan.comparison.current.driving_hours == pytest.approx(0.4)
    assert pickle.loads(pickle.dumps(plan.terms)).notices == plan.terms.notices


@pytest.mark.parametrize("given", [7, None, ["name", "lat"], {"name": ["a"]}, []])
def test_what_is_no_table_is_refused(given):
    with pytest.raises(ir.InputError, match=r"^sites: (this is no table|is empty)"):
        ir.read_sites(given)


def test_an_encoding_overrules_the_guess_but_leaves_a_log_in_unicode():
    log = "site,date\nCafé,2030-01-03\n".encode()
    plan = ir.plan(TEXT.encode("cp850"), encoding="cp850", visits=log, **SHORT)
    assert (plan.sites[0].name, plan.sites[0].last_visit) == ("Café", date(2030, 1, 3))
    assert ir.read_sites(TEXT.encode(), encoding="latin-1").sites[0].name == "CafÃ©"


@pytest.mark.parametrize("name", SETTINGS)
def test_a_setting_is_a_keyword_with_help_and_refuses_nonsense(name):
    assert name in inspect.signature(ir.plan).parameters and f" {name}: " in ir.plan.__doc__
    setting = SETTINGS[name]
    if setting.reader or setting.limits or setting.choices:
        with pytest.raises(ir.InputError, match=rf"^{name} is '\?'"):
            Settings.read(**{name: "?"})


def test_a_switch_takes_whatever_is_true_or_false():
    values = ("yes", 1.0, True, "", 0, "no", "False")
    assert [Settings.read(allow_far=each).allow_far for each in values] == [True] * 3 + [False] * 4
    assert Settings.read(closed=False).closed == ()
    assert len(Settings.read(closed=pd.date_range("2030-01-07", periods=2)).closed) == 2


def test_the_crews_of_a_workbook_in_memory_outlast_its_reading():
    book = openpyxl.Workbook()
    for title, rows in {"Sites": ROWS, "Crews": [["name", "days"], ["Ann", "Sat"]]}.items():
        for row in rows:
            (book[title] if title in book else book.create_sheet(title)).append(row)
    book.save(content := io.BytesIO())
    assert ir.plan(ir.read_sites(content.getvalue()), **SHORT).fleet[0].name == "Ann"


def test_a_misspelt_setting_is_named():
    with pytest.raises(TypeError, match="Did you mean 'holidays'"):
        ir.plan(ROWS, holiday="US")
    with pytest.raises(TypeError, match="no setting crews"):
        ir.read_sites(ROWS, crews=2)


def test_today_can_be_given():
    log = [{"site": "Mill", "date": "2030-01-07"}]
    for today, last_visit in (("2030-01-03", None), ("2030-01-07", date(2030, 1, 7))):
        plan = ir.plan(ROWS, today=today, visits=log, **SHORT)
        assert plan.sites[1].last_visit == last_visit
    assert Settings.read(today="2030-01-03").first_day == date(2030, 1, 7)
    assert Settings.read(today="2030-01-03", first_day="today").first_day == date(2030, 1, 3)


def test_a_notice_has_a_code_and_a_place():
    rows = [*ROWS, ["Lost", None, None, 7]]
    (notice,) = ir.read_sites(rows, skip_bad_rows=True).reading.findings
    assert notice.as_data() == {
        **{"code": "bad_row", "severity": "note", "table": "sites", "line": 5, "column": None},
        **{"setting": None, "text": "Left out row 5, 'Lost': It has no position."},
    }
    assert notices.Note.NO_HOLIDAYS().setting == "holidays"


def test_every_code_is_used_and_names_only_real_settings():
    sources = (path.read_text("utf-8") for path in Path(ir.__file__).parent.rglob("*.py"))
    nodes = (node for source in sources for node in ast.walk(ast.parse(source)))
    used = {node.attr for node in nodes if isinstance(node, ast.Attribute)}
    for code in (*notices.Note, *notices.Caveat):
        assert code.name in used
        assert set(re.findall(r"\{\$(\w+)", code.value)) <= SETTINGS.keys()


def test_progress_comes_by_stage():
    stages = []
    ir.plan(ROWS, progress=lambda news: stages.append(news.stage), **SHORT)
    assert list(dict.fromkeys(stages)) == ["read", "formulate", "solve", "date", "explain"]


def stopped_at(stage, **settings):
    stop = threading.Event()
    options = {"progress": lambda news: news.stage == stage and stop.set(), "stop": stop}
    return ir.plan(ROWS, first_day="2030-01-07", **{"iterations": 10**15} | options | settings)


@pytest.mark.parametrize("settings", [{}, {"even": True, "crews": 2}])
def test_a_stop_in_the_search_gives_the_best_plan_so_far(settings):
    plan = stopped_at("solve", closed="2030-01-08", **settings)
    assert plan.result.stop_reason == "interrupted" and plan.days[1].closure


def test_a_stop_after_the_search_shows_in_the_result():
    assert stopped_at("date", iterations=100).result.stop_reason == "interrupted"


def test_ctrl_c_while_saving_leaves_no_crew_its_old_calendar(tmp_path, monkeypatch):
    plan, put_in_place = ir.plan(ROWS, crews=2, **SHORT), Path.replace

    def interrupted(draft, target):
        put_in_place(draft, target)
        signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(Path, "replace", interrupted)
    with pytest.raises(KeyboardInterrupt):
        ir.save_plan(tmp_path / "{crew}.ics", plan)
    assert [path.suffix for path in tmp_path.iterdir()] == [".ics", ".ics"]


def test_a_stop_before_the_search_gives_none():
    with pytest.raises(InterruptedError):
        stopped_at("read")


def moved(plan, source, target):
    """The plan with one day's routes on another day too."""
    days = list(plan.days)
    days[target] = replace(days[target], routes=days[source].routes)
    return replace(plan, days=tuple(days))


def test_a_plan_that_breaks_a_rule_is_caught(monkeypatch):
    sites = [{"name": "A", "lat": 52.21, "lon": -1.31, "every": 7, "days": "Tue", "min gap": 3}]
    stages = pipeline.Pipeline(Settings.read(until="2030-02-03", closed="2030-01-24", **SHORT))
    request = stages.prepare(sites)
    plan = stages.plan(request)

    def faults(source, target):
        posed, weekdays = request.formulation, [day.date.weekday() for day in plan.days]
        return " ".join(broken_in_plan(moved(plan, source, target), posed, posed.rules, weekdays))

    assert not faults(1, 8)
    assert "'A' takes no visit on that day" in faults(1, 4) and "min gap" in faults(1, 2)
    assert "does not work" in faults(1, 5) and "closed or away" in faults(1, 17)
    assert "'A' is late" in faults(0, 8)
    wrong = "ihrrp_jax.planner.dating.dating.Dating.plan"
    monkeypatch.setattr(wrong, lambda *_: moved(plan, 1, 4))
    assert "The plan breaks a rule" in stages.plan(request).terms.caveats[0]
