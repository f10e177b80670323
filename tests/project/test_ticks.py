"""What crews report, beside the changes of the office."""

import shutil

import pytest

from ihrrp_jax import InputError, Project
from tests.project.firm import (
    MONDAY,
    calls,
    create,
    customers,
    dates_of,
    day,
    log_of,
    rows_of,
    tick,
)

ASH = {"days": "", "preferred crew": "Ash", "next visit": str(MONDAY)}
JOB = {"every": "once", "next visit": "", "due": str(MONDAY)}


@pytest.fixture(scope="module")
def _made(tmp_path_factory):
    """Ash has all of them on Monday: s0 to s3 weekly, s4 monthly and s5 once."""
    sites = customers(*["weekly"] * 4, "monthly", JOB, **ASH)
    create(path := tmp_path_factory.mktemp("ticks") / "firm.ihrrp", sites)
    return path


def test_a_tick_is_in_the_log_at_once_and_changes_no_route(project, path):
    rows = rows_of(project)
    tick(project, "s0", MONDAY, "Ash", note="All fine")
    tick(project, "s1", MONDAY, "Ash", "missed", "Closed")
    tick(project, "s2", MONDAY, "Ash")
    tick(project, "s2", MONDAY, "Ash", "")
    other = Project(path, today=MONDAY)
    assert log_of(other) == {
        ("s0", MONDAY): ("done", "Ash", "", "All fine"),
        ("s1", MONDAY): ("missed", "Ash", "Closed", ""),
    }
    assert other.report().counts.on_time == 1
    assert (rows_of(other), len(other.history)) == (rows, 1)


@pytest.mark.parametrize("today", [MONDAY, day(1)])
@pytest.mark.parametrize("site", ["s1", "s4", "s5"])
def test_a_missed_visit_is_planned_again_and_not_if_it_is_made_after_all(project, site, today):
    usual, project.today = dates_of(project, site), today
    tick(project, site, MONDAY, "Ash", "missed", "Closed")
    assert site in " ".join(project.plan().terms.caveats)
    (proposal := project.replan()).accept()
    assert site in proposal.before.late_sites
    assert any(MONDAY < when < day(25) and when not in usual for when in dates_of(project, site))
    assert not any("reported" in text for text in project.plan().terms.caveats)
    tick(project, site, MONDAY, "Ash", "")
    tick(project, site, MONDAY, "Ash")
    (proposal := project.replan()).accept()
    assert not proposal.after.late
    assert len([when for when in dates_of(project, site) if when > MONDAY]) == len(usual) - 1


def test_the_time_at_a_missed_stop_stays_spent(project):
    def times():
        rows = (row for row in rows_of(project) if row["date"] == str(MONDAY))
        return {row["site"]: [row[key] for key in ("arrival", "departure", "back")] for row in rows}

    first, missed, *_, last = before = times()
    tick(project, first, MONDAY, "Ash")
    tick(project, missed, MONDAY, "Ash", "missed")
    (proposal := project.replan()).accept()
    assert {move.site for move in proposal.moves if move.first_date == MONDAY} == {missed}
    project.move(last, MONDAY, day(1)).accept(insist=True)
    project.close(day(3)).accept()
    assert times() == {site: own for site, own in before.items() if site not in (missed, last)}
    job = project.job("Leak", (48.15, 11.59), on=MONDAY, crew="Ash")
    assert "may be too early" in " ".join(job.notices)


@pytest.mark.parametrize("crew", ["Ash", "Birch"])
def test_an_undo_leaves_each_route_its_tips(tmp_path, crew):
    rows = ({"preferred crew": own} for own in ["Ash"] * 4 + ["Birch"] * 3)
    sites = customers(*rows, every="weekly", days="Mon", load=4)
    sites += [{"name": "Tip", "lat": 48.15, "lon": 11.6, "kind": "unload"}]
    project = create(tmp_path / "tips.ihrrp", sites, capacity=9, until=day(6))
    project.move("s0", MONDAY, MONDAY, crew="Birch").accept(insist=True)
    tick(project, "s0", MONDAY, crew)
    project.undo().accept()
    rows = rows_of(project)
    assert calls(rows)["s0", MONDAY][0] == crew
    assert max(float(row["trip_load"]) for row in rows) <= 9
    assert not project.plan().terms.caveats


def test_a_tick_that_is_taken_back_leaves_nothing_to_plan(project):
    tick(project, "s1", MONDAY, "Ash", "missed")
    tick(project, "s1", MONDAY, "Ash", "")
    assert not project.plan().terms.caveats and not project.replan().before.late


def test_ticks_do_not_outdate_a_change_to_other_stops_or_its_undoing(project, path):
    rows, move = rows_of(project), project.move("s3", MONDAY, day(1))
    tick(project, "s0", MONDAY, "Ash")
    move.accept(insist=True)
    tick(project, "s1", MONDAY, "Ash")
    project.undo().accept()
    assert rows_of(project) == rows
    assert set(log_of(Project(path))) == {("s0", MONDAY), ("s1", MONDAY)}


def test_a_change_that_would_undo_a_tick_is_refused(project):
    proposals = [
        project.move("s3", MONDAY, day(1)),
        project.move("s3", MONDAY, MONDAY, crew="Birch"),
        project.record("s3", MONDAY, missed="Cancelled"),
        project.away("Ash", MONDAY),
    ]
    tick(project, "s3", MONDAY, "Ash")
    for proposal in proposals:
        with pytest.raises(InputError, match="'Ash' has done 's3'"):
            proposal.accept(insist=True)
    assert len(project.history) == 1


@pytest.mark.parametrize("site", ["s1", "s4", "s5"])
def test_a_tick_that_comes_after_a_move_counts_and_frees_the_new_date(project, site):
    usual = dates_of(project, site)
    project.move(site, MONDAY, day(2)).accept(insist=True)
    tick(project, site, MONDAY, "Ash")
    project.replan().accept()
    assert dates_of(project, site) == usual[1:]
    assert project.report(site=site).counts.on_time == 1


@pytest.mark.parametrize("today", [MONDAY, day(1)])
def test_a_missed_visit_can_be_moved_by_hand_but_not_within_its_day(project, today):
    tick(project, "s1", MONDAY, "Ash", "missed")
    with pytest.raises(InputError, match="as not done"):
        project.move("s1", MONDAY, MONDAY, crew="Birch")
    project.today = today
    project.move("s1", MONDAY, day(1)).accept(insist=True)
    assert not project._state.surprises
    assert ("s1", day(1)) in calls(rows_of(project))


def test_a_crew_takes_back_only_its_own_word(project):
    project.move("s1", MONDAY, MONDAY, crew="Birch").accept(insist=True)
    tick(project, "s1", MONDAY, "Ash", "missed")
    assert not log_of(project)
    tick(project, "s1", MONDAY, "Birch", "missed", "Closed", "Dark")
    tick(project, "s1", MONDAY, "Ash")
    assert log_of(project) == {
        ("s1", MONDAY): ("done", "Ash", "", "Birch said: missed, Closed, Dark")
    }
    tick(project, "s1", MONDAY, "Ash", "")
    assert log_of(project) == {("s1", MONDAY): ("missed", "Birch", "Closed", "Dark")}


@pytest.mark.parametrize(("logged", "ticked"), [("Cancelled", "done"), (None, "missed")])
def test_the_offices_entry_outlasts_a_tick_that_is_taken_back(project, path, logged, ticked):
    project.record("s5", MONDAY, missed=logged, note="By phone").accept()
    before = project._state
    tick(project, "s5", MONDAY, "Ash", ticked)
    assert log_of(project)["s5", MONDAY][0] == "done"
    project.edit("s0", {"notes": "Dog"}).accept()
    tick(project, "s5", MONDAY, "Ash", "")
    after = Project(path)._state
    assert (after.visits, after.surprises) == (before.visits, [])


def test_an_agreed_date_stays_if_a_wrong_tick_is_erased(project):
    project.move("s5", MONDAY, day(3), at="10:00").accept(insist=True)
    tick(project, "s5", MONDAY, "Ash")
    project.erase("s5", MONDAY).accept()
    assert dates_of(project, "s5") == [day(3)]


def test_an_undo_of_another_change_forgets_no_surprise(project):
    project.move("s4", MONDAY, day(3)).accept(insist=True)
    project.edit("s0", {"notes": "Dog"}).accept()
    tick(project, "s4", MONDAY, "Ash")
    project.undo().accept()
    project.replan().accept()
    assert day(3) not in dates_of(project, "s4")


def test_ticks_go_on_in_a_backup_that_is_put_back(project, path):
    backup = path.read_bytes()
    for site in ("s0", "s1"):
        tick(project, site, MONDAY, "Ash")
    proposal = project.close(day(3))
    path.write_bytes(backup)
    tick(Project(path), "s5", MONDAY, "Ash")
    with pytest.raises(InputError, match="changed it meanwhile"):
        proposal.accept()
    project.close(day(3)).accept()
    assert list(log_of(Project(path))) == [("s5", MONDAY)]


def test_a_link_ends_with_its_crews_name_and_is_not_in_a_copy(project, path):
    book = project._opened.book
    for crew in ("Ash", "Birch", "Ash"):
        book.set_link(crew, is_wanted=True)
    assert not Project(shutil.copy(path, path.with_stem("copy")))._opened.book.links()
    (proposal := project.remove("Birch")).accept()
    assert "'Birch' will stop working" in " ".join(proposal.notices)
    project.undo().accept()
    assert [link.crew for link in Project(path)._opened.book.links()] == ["Ash"]
