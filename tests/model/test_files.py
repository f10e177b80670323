import json
from contextlib import suppress
from functools import reduce
from operator import getitem

import equinox as eqx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ihrrp_jax as ir
from ihrrp_jax.model.files import disk, problem_json
from tests.random_problems import random_cycle, random_problem, random_shift_problem, seeds

PROBLEM = {
    "format": "ihrrp-problem/1",
    "nodes": [
        {"name": "v", "payoff": {"points": [[1, 1]]}, "xy": [0, 1], "meta": {"any": [1]}},
        {"name": "ü", "payoff": {"points": [[9, 0], [10, 10]], "slope": 0}},
    ],
    "time": [[1, 1], [1, 2.0]],
    "move_cost": [[0, 0], [0, 0.5]],
    "wait": [[True, True], [False, True]],
    "depot": "v",
}
SCHEDULE = {"format": "ihrrp-schedule/1", "cycle": [{"node": "v", "wait": 8}, {"node": "ü"}]}
STRATEGY = {
    "format": "ihrrp-strategy/1",
    "states": [["v", 0], ["ü", 0]],
    "moves": [{"from": 0, "to": 1, "p": 1, "wait": 1, "linger": 0.5}, {"from": 1, "to": 0, "p": 1}],
}


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    return tmp_path_factory.mktemp("files") / "input.json"


def changed(document, path, value):
    copy = json.loads(json.dumps(document))
    reduce(getitem, path[:-1], copy)[path[-1]] = value
    return json.dumps(copy)


def paths_in(value, path=()):
    keys = value if isinstance(value, dict) else range(len(value)) if type(value) is list else ()
    for key in keys:
        yield (*path, key)
        yield from paths_in(value[key], (*path, key))


@given(seeds)
def test_problems_and_cycles_survive_a_round_trip(file, seed):
    for problem in (random_shift_problem(seed), random_problem(seed)):
        ir.save_problem(file, problem)
        assert eqx.tree_equal(ir.load_problem(file), problem)
    ir.save_schedule(file, problem, cycle := random_cycle(seed, problem))
    assert ir.load_schedule(file, problem) == cycle


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_encodings_that_editors_write(file, encoding):
    file.write_text(json.dumps(PROBLEM, ensure_ascii=False), encoding=encoding)
    problem = ir.load_problem(file)
    assert (problem.names, problem.nodes[0].meta) == (("v", "ü"), {"any": [1]})


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        (("time", 0, 1), 1.5, r"time\[0\]\[1\] is 1.5. Give a whole number"),
        (("time", 1, 0), 0, r"time\[1\]\[0\] is 0"),
        (("time", 1, 0), float("nan"), r"time\[1\]\[0\] is nan"),
        (("time", 1, 0), float("inf"), r"time\[1\]\[0\] is nan"),
        (("time", 1, 0), 10**400, r"time\[1\]\[0\] is 1000"),
        (("time", 1, 0), "3", r"time\[1\]\[0\] is '3'"),
        (("time", 1, 0), True, r"time\[1\]\[0\] is True"),
        (("time", 1), [1], r"time\[1\] has 1 entries. Give 2"),
        (("time",), [[None, 1], [None, None]], "no cycle"),
        (("move_cost", 0, 0), None, r"move_cost\[0\]\[0\]"),
        (("nodes", 1, "name"), "v", r"nodes\[1\].name repeats 'v'"),
        (("nodes", 1, "payof"), {}, "Did you mean 'payoff'"),
        (("nodes", 1, "payoff", "points", 1, 0), 9, r"nodes\[1\].payoff.points\[1\] has gap 9"),
        (("nodes", 1, "payoff", "slope"), float("nan"), r"nodes\[1\].payoff.slope is nan"),
        (("nodes", 1, "days"), [0], "needs a calendar"),
        (("nodes",), [{"name": str(v)} for v in range(11_001)], "from 1 to 11,000"),
        (("shifts",), {"length": 9, "crews": [1]}, "wait has no meaning with shifts"),
        (("depot",), "w", "names no node"),
        (("format",), "ihrrp-problem/3", "newer than this release"),
        (("format",), "ihrrp-schedule/1", "Give a file whose format is"),
        (("meta",), reduce(lambda inner, _: {"a": inner}, range(70), {}), "nested deeper"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_problems_name_the_file_and_the_place(file, path, value, message):
    file.write_text(changed(PROBLEM, path, value))
    with pytest.raises(ir.InputError, match=rf"input\.json: .*{message}"):
        ir.load_problem(file)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "line 1, column 1.*is empty"),
        (b'{"a": [1, ]}', "Remove the comma"),
        (b'{"a": 1 // one\n}', "Remove the comment"),
        (b"```json\n{}\n```", "backticks"),
        (b'{"a": 1,\n "a": 2}', "stands twice"),
        (b'{"a": "\xfc"}', "Save the file as UTF-8"),
        (b"[" * 100_000, "nested deeper"),
        (b"9" * 10_000, "thousands of digits"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_malformed_files(file, content, message):
    file.write_bytes(content)
    with pytest.raises(ir.InputError, match=message):
        ir.load_problem(file)


anything = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=3),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=2), inner),
    max_leaves=4,
)


@pytest.mark.slow
@pytest.mark.parametrize("document", [PROBLEM, SCHEDULE, STRATEGY], ids=lambda d: d["format"])
@given(data=st.data())
@settings(max_examples=400)
def test_any_content_gives_a_result_or_the_input_error(file, document, data):
    """Any other exception fails the test."""
    file.write_text(json.dumps(PROBLEM))
    problem = ir.load_problem(file)
    mutant = st.builds(changed, st.just(document), st.sampled_from([*paths_in(document)]), anything)
    file.write_bytes(data.draw(mutant.map(str.encode) | st.binary(max_size=30)))
    with suppress(ir.InputError):
        if document is PROBLEM:
            assert isinstance(ir.load_problem(file), ir.Problem)
        elif document is SCHEDULE:
            assert isinstance(ir.load_schedule(file, problem), ir.Cycle)
        else:
            assert isinstance(ir.load_strategy(file, problem), ir.Strategy)


def test_a_file_past_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "huge.json").open("wb") as huge:
        huge.truncate(2**30)
    with pytest.raises(ir.InputError, match="limit of 512 MB"):
        ir.load_problem(tmp_path / "huge.json")


def test_a_flood_of_objects_is_refused_unparsed(tmp_path):
    (tmp_path / "flood.json").write_bytes(b"[" + b"{}," * 12_000_000)  # Never closed.
    with pytest.raises(ir.InputError, match="12,000,000 lists and objects"):
        ir.load_problem(tmp_path / "flood.json")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("width", "message"), [(11_001, "11,001 nodes"), (11_000, "not valid JSON")]
)
def test_too_wide_a_matrix_is_refused_unparsed(tmp_path, width, message):
    row = b"[" + b"1," * (width - 1) + b"1],"
    (tmp_path / "wide.json").write_bytes(b'{oops "time": [' + row * width)
    with pytest.raises(ir.InputError, match=message):
        ir.load_problem(tmp_path / "wide.json")


def test_a_full_disk_keeps_the_old_file(tmp_path, monkeypatch):
    def fail(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "out.json").write_text("old")
    monkeypatch.setattr(disk.os, "fsync", fail)
    with pytest.raises(ir.InputError, match="No space left"):
        ir.save_problem(tmp_path / "out.json", ir.two_node_problem())
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("out.json", "old")]


def test_a_name_is_found_however_its_accent_is_stored(file):
    file.write_text(json.dumps(PROBLEM))
    problem = ir.load_problem(file)
    file.write_text(changed(SCHEDULE, ("cycle", 1, "node"), "u\N{COMBINING DIAERESIS}"))
    assert ir.load_schedule(file, problem).stops == (0, 1)


def test_a_problem_too_large_to_read_again_is_not_written(monkeypatch, tmp_path):
    problem, path = ir.vending_problem(99), tmp_path / "problem.json"
    size = len(problem_json.problem_to_bytes(problem))
    monkeypatch.setattr(problem_json, "_ALWAYS_WRITTEN_NODES", 0)
    monkeypatch.setattr(problem_json, "MAX_FILE_BYTES", size)
    problem_json.save_problem(path, problem)
    monkeypatch.setattr(problem_json, "MAX_FILE_BYTES", size // 2)
    with pytest.raises(ir.InputError, match="can be read"):
        problem_json.save_problem(path, problem)
    assert path.stat().st_size == size
