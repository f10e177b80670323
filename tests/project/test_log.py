"""What goes into the log, and what the plan makes of it."""

import pytest

from tests.project.firm import calls, create, customers, dates_of, day, days_of, position, rows_of

MONDAYS = {"every": "weekly", "days": "Mon"}


def made(tmp_path, *periods, **settings):
    return create(tmp_path / "a.ihrrp", customers(*periods), **settings)


def results(project, site, **month):
    return [line.result for line in project.report(site=site, **month).lines]


def test_a_job_that_is_missed_twice_is_planned_a_third_time(project):
    project.job("Wasps", position(9), due=day(1)).accept()
    for _ in range(2):
        project.today = dates_of(project, "Wasps")[-1]
        project.record("Wasps", project.today, missed="Locked").accept()
        assert dates_of(project, "Wasps")[-1] > project.today


def test_a_job_that_is_done_early_leaves_its_agreed_date(project):
    project.job("Wasps", position(9), on=day(4)).accept()
    assert not project.move("Wasps", day(4), day(3)).broken_rules
    project.today = day(2)
    project.record("Wasps", day(2)).accept()
    assert (dates_of(project, "Wasps"), results(project, "Wasps")) == ([], ["on time"])


def test_a_call_on_the_day_of_the_last_one_is_a_new_one(tmp_path):
    project = made(tmp_path, "on call", "weekly")
    project.edit("s0", {"due": day(0)}).accept()
    project.record("s0", day(0)).accept()
    project.edit("s0", {"due": day(10)}).accept()
    first, second = days_of(project, "s0")
    assert first == 0 < second <= 10
    assert project.report(site="s0").lines[0].due_by == day(0)


def test_a_lost_visit_is_told_and_can_be_moved_to_another_date(tmp_path):
    project = made(tmp_path, {"every": "monthly", "days": "2nd Tue"}, "weekly")
    project.today = day(2)
    (missed := project.record("s0", day(1), missed="Locked")).accept()
    assert [late[:3] for late in missed.newly_late] == [("s0", day(1), None)]
    project.move("s0", day(1), day(3)).accept(insist=True)
    project.replan(fresh=True).accept()
    assert days_of(project, "s0") == [1, 3, 36]
    project.today = day(4)
    project.record("s0", day(3)).accept()
    assert results(project, "s0") == ["not done", "late"]


def test_a_visit_that_turns_out_to_have_been_made_needs_no_other(tmp_path):
    project = made(
        tmp_path,
        "2 weeks",
        "2 weeks",
        current=[{"site": "s0", "date": day(2)}, {"site": "s1", "date": day(2)}],
        iterations=0,
    )
    project.today = day(7)
    project.update(visits=[{"site": "s1", "date": day(2)}]).accept()
    assert days_of(project, "s0")[1] == 7
    project.update(visits=[{"site": "s0", "date": day(2)}]).accept()
    assert days_of(project, "s0")[:3] == [2, 16, 30]


def test_no_later_entry_takes_away_what_it_does_not_give(tmp_path):
    project = made(tmp_path, MONDAYS, MONDAYS)
    project.today = day(2)
    other = ({"Ash", "Birch"} - {calls(rows_of(project))["s0", day(0)][0]}).pop()
    project.record("s0", day(0), at="13:00", crew=other).accept()
    project.record("s0", day(0), note="Signed").accept()
    project.move("s1", day(7), day(7)).accept()
    project.update(visits=[{"site": "s0", "date": day(0)}, {"site": "s1", "date": day(0)}]).accept()
    stale = [("s0", day(0), "scheduled"), ("s1", day(7), "cancelled")]
    project.update(visits=[{"site": s, "date": d, "status": x} for s, d, x in stale]).accept()
    (line,) = project.report(site="s0").lines
    assert (line.time, line.crew, line.result, line.note) == (780, other, "on time", "Signed")
    project.release("s1", day(7))  # It is still pinned.
    wrong = project.update(visits=[{"site": "s0", "date": day(0), "status": "missed"}])
    assert "logged as done was not, for 's0'" in " ".join(wrong.notices)


def test_an_old_log_says_nothing_of_the_weeks_since(tmp_path):
    project = made(tmp_path, MONDAYS, MONDAYS)
    project.today = day(28)
    project.update(visits=[{"site": "s0", "date": day(0)}]).accept()
    assert project.report().counts[:5] == (2, 1, 0, 1, 6)


def test_a_time_stamp_after_midnight_belongs_to_the_night_before(tmp_path):
    sites = [{"every": "weekly", "days": "Mon", "service": 100}] * 3
    project = made(tmp_path, *sites, day_start="22:00", fleet=[{"name": "Ash"}])
    *_, last = (
        row for row in rows_of(project) if row["date"] == str(day(0)) and row["site"] != "Depot"
    )
    hour, minute = map(int, last["start"].split(":"))
    project.today = day(2)
    project.update(
        visits=[{"site": last["site"], "date": f"{day(1)} {hour - 24:02}:{minute:02}"}]
    ).accept()
    (line,) = project.report(site=last["site"]).lines
    assert (line.date, line.time, line.result) == (day(0), hour * 60 + minute, "on time")
    project.erase(last["site"], day(0)).accept()
    project.update(visits=[last]).accept()
    assert project.report(site=last["site"]).lines == (line,)


@pytest.mark.parametrize("every", ["monthly", "quarterly", "yearly"])
def test_a_contract_by_the_calendar_takes_no_visit_from_the_one_before(tmp_path, every):
    project = made(tmp_path, {"every": 7, "last visit": day(-10)}, "weekly")
    project.today = day(30)
    project.update(visits=[{"site": "s0", "date": d} for d in dates_of(project, "s0")[:4]]).accept()
    before = project.report(site="s0", month="2030-01")
    project.edit("s0", {"every": every}).accept()
    project.close(day(38)).accept()
    assert project.report(site="s0", month="2030-01").lines == before.lines


def test_undoing_a_job_leaves_it_missed_in_the_past(project):
    project.close(f"{day(0)}..{day(3)}").accept()
    project.job("Wasps", position(9), due=day(1)).accept()
    project.today = day(3)
    project.undo().accept()
    assert results(project, "Wasps") == ["missed"]


def test_an_earlier_log_is_judged_at_once(tmp_path):
    project = made(tmp_path, {"every": 7, "last visit": day(-3)})
    project.update(visits=[{"site": "s0", "date": day(d)} for d in (-31, -24, -10, -3)]).accept()
    assert project.report(month="2029-12").counts[:4] == (4, 3, 0, 1)


def test_months_in_which_a_project_lay_idle_are_missed(tmp_path):
    project = made(tmp_path, "monthly", "weekly")
    project.today = day(200)
    for _ in range(2):
        assert [results(project, "s0", month=f"2030-0{m}") for m in (3, 6)] == [["missed"]] * 2
        project.replan().accept()
