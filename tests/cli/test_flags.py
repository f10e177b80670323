"""Messages name Python's arguments in Python, and flags on the command line."""

import re
from pathlib import Path

import pytest
import typer

import ihrrp_jax as ir
from ihrrp_jax.cli.app import app
from ihrrp_jax.cli.flags import as_flag

PACKAGE = Path(ir.__file__).parent
LIBRARY = [path for path in PACKAGE.rglob("*.py") if PACKAGE / "cli" not in path.parents]
TOWN = "name,lat,lon\nevery=...,52.7013,-0.0782\n--every,52.7071,-0.0641\n"


def test_only_the_command_line_names_flags():
    flag = re.compile(r"--(?!small-component-size)[a-z]")  # That one is OSRM's.
    assert not [path for path in LIBRARY if flag.search(path.read_text("utf-8"))]


def test_every_argument_that_the_library_names_has_a_flag():
    source = "".join(path.read_text("utf-8") for path in LIBRARY)
    names = set(re.findall(r"""(?:argument|read_option|check_choice)\(\s*["'](\w+)""", source))
    top = typer.main.get_command(app).commands
    commands = [*top.values(), *top["project"].commands.values()]
    flags = {flag for command in commands for option in command.params for flag in option.opts}
    assert len(names) > 20
    assert {as_flag(name) for name in names} <= flags


@pytest.mark.parametrize(
    ("options", "in_python", "flags", "in_the_shell"),
    [
        ({}, "as in every='2 weeks'", "", "as in --every '2 weeks'"),
        ({"every": 7, "speed": 0}, "speed is 0", "--every 7 --speed 0", "--speed is 0"),
        ({"every": 7, "first_day": "x"}, "first_day is 'x'", "--from x", "--from is 'x'"),
        (
            {"columns": {"name": "Shop"}},
            "columns={'name': 'Shop'}: no column",
            "--column name=Shop",
            "--column name=Shop: no column",
        ),
        ({"every": 7, "seed": -1}, "seed is -1", "--every 7 --seed -1", "--seed is -1"),
    ],
)
def test_an_error_is_in_the_caller_s_words(run, options, in_python, flags, in_the_shell):
    Path("town.csv").write_text(TOWN)
    assert in_the_shell in run(f"plan town.csv {flags}", status=2).err
    with pytest.raises(ir.InputError, match=re.escape(in_python)) as raised:
        ir.plan("town.csv", **options)
    assert "--" not in str(raised.value)


def test_notices_are_in_the_caller_s_words_and_names_stay_as_they_are(run):
    Path("town.csv").write_text(TOWN)
    assert "Give depot=..., or add" in ir.read_sites("town.csv", every=7).reading.notices[0]
    run("plan town.csv --every 7 --iterations 10 --out plan.html")
    page = Path("plan.html").read_text("utf-8")
    assert "Give --depot, or add" in page
    assert ">every=...<" in page
