"""The manual's commands and snippets run, page by page, in an empty folder."""

import json
import re
import shlex
from pathlib import Path

import jax
import pytest
from PIL import Image

import ihrrp_jax as ir
from ihrrp_jax.cli.app import main

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, languages):
    text = page.read_text(encoding="utf-8")
    return re.findall(rf"^```({languages})\n(.*?)^```", text, flags=re.MULTILINE | re.DOTALL)


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "python|sh")], ids=lambda page: page.name
)
def test_snippets_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names, text = {}, page.read_text(encoding="utf-8")
    for name, table in re.findall(r"^```csv (\S+)\n(.*?)^```", text, flags=re.M | re.S):
        Path(name).write_text(table, encoding="utf-8")
    for language, code in blocks(page, "python|sh"):
        if language == "python":
            with jax.numpy_rank_promotion("allow"), jax.numpy_dtype_promotion("standard"):
                exec(code, names)
            continue
        for line in code.replace("\\\n", " ").splitlines():
            program, *arguments = shlex.split(line, comments=True)
            with pytest.raises(SystemExit) as ending:
                main(arguments)
            assert (program, ending.value.code) == ("ihrrp", 0), line


def test_the_examples_of_the_formats_open(tmp_path):
    paths = [tmp_path / f"{i}.json" for i in range(5)]
    for path, (_, code) in zip(
        paths, blocks(ROOT / "docs/reference/formats.md", "json"), strict=True
    ):
        path.write_text(json.dumps(json.loads(code)))
    problem = ir.load_problem(paths[0])
    assert ir.evaluate(problem, ir.load_schedule(paths[1], problem)) == 0.5
    assert 0.45 < ir.evaluate(problem, ir.load_strategy(paths[4], problem)) < 0.5
    problem = ir.load_problem(paths[2])
    assert ir.evaluate(problem, ir.load_schedule(paths[3], problem)) == (50 - 75 * 0.2) / 2


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            titles = re.findall(r"^#+ (.*)", linked.read_text("utf-8"), flags=re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles]


@pytest.mark.slow
def test_the_manual_s_picture_shows_the_demo_s_plan(ihrrp):
    with Image.open(ROOT / "docs" / "plan.png") as picture:
        shown = float(picture.info["value"])
    made = json.loads(ihrrp("demo", "--json").stdout)["value"]
    assert shown == pytest.approx(made, rel=1e-9), "Run scripts/make_picture plan."
