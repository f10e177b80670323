"""Writes a case as a user would: tables, and the flags of the command."""

import csv
from datetime import date

from tests.planner.audit.cases import DAY, WEEKDAYS

WEEK_NAMES = {
    "of the month": ("1st", "2nd", "3rd", "4th"),
    "numbered": ("week 1", "week 2"),
    "odd and even": ("odd", "even"),
}


def write_case(case, folder):
    """Writes the tables, and returns the arguments that plan them."""
    write_table(folder / "sites.csv", [site_row(case, place) for place in case.places])
    flags = {"--from": case.first_day, "--until": case.until, "--seed": case.seed}
    flags |= {"--service": minutes(case.service), "--holidays": case.holidays}
    flags["--months"] = case.months
    if case.log and case.has_log_file:
        write_table(folder / "log.csv", [{"date": day, "site": name} for day, name in case.log])
        flags["--visits"] = folder / "log.csv"
    if case.has_crew_table:
        write_table(folder / "crews.csv", [crew_row(crew) for crew in case.crews])
        flags["--fleet"] = folder / "crews.csv"
    else:
        flags |= crew_flags(case)
    if case.matrix:
        names = [place.name for place in case.places]
        rows = [{"minutes": a} | {b: case.matrix[a, b] for b in names} for a in names]
        write_table(folder / "matrix.csv", rows)
        flags["--matrix"] = folder / "matrix.csv"
    else:
        flags |= {"--speed": case.speed, "--detour": case.detour}
    pairs = [*flags.items(), *(("--closed", ranges([closed])) for closed in case.closed)]
    words = [str(word) for pair in pairs if pair[1] is not None for word in pair]
    return ["plan", str(folder / "sites.csv"), *words, *case.switches]


def write_table(path, rows):
    """Leaves out the columns that are empty throughout."""
    headers = dict.fromkeys(header for row in rows for header in row)
    used = [header for header in headers if any(row.get(header) not in (None, "") for row in rows)]
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, used, extrasaction="ignore")
        writer.writeheader()
        writer.writerows(rows)


def site_row(case, place):
    return {
        "name": place.name,
        "lat": place.position[0],
        "lon": place.position[1],
        "kind": place.kind,
        "every": place.rule or place.every,
        "service": minutes(place.service),
        "days": weekdays(place.days) or month_days(place),
        "week": " & ".join(WEEK_NAMES[case.week_names][week - 1] for week in place.weeks),
        **hours_cells(case, place),
        "lunch": spans([place.lunch]) if place.lunch else None,
        "closed days": weekdays(place.closed_days),
        "pattern": " or ".join(weekdays(choice, "+") for choice in place.patterns),
        "min gap": place.min_gap,
        "last visit": place.last_visit,
        "next visit": appointment(place),
        "closed dates": ranges(place.closed_dates),
        "pay": place.pay,
        "late": place.late,
        "load": kilograms(place.load),
        "fill": kilograms(place.fill),
        "size": kilograms(place.size),
        "needs": ", ".join(place.needs),
        "crew": place.crew,
        "contract start": place.start,
        "contract end": place.end,
        "season": " - ".join(f"{day} {month_name(month)}" for month, day in place.season),
        "due": place.due,
        "not before": place.not_before,
        "preferred crew": place.preferred,
        "priority": place.priority,
    }


def month_days(place):
    if place.workday:
        return "first workday" if place.workday == 1 else "last workday"
    numbers = " and ".join(
        [*WEEK_NAMES["of the month"], "", "last"][n - (n > 0)] for n, _ in place.month_days
    )
    return numbers and f"{numbers} {WEEKDAYS[place.month_days[0][1]]}"


def month_name(month):
    return f"{date(2030, month, 1):%b}"


def appointment(place):
    return f"{place.next_visit} {clock(place.next_time)}" if place.next_time else place.next_visit


def dated_hours(place):
    """In OpenStreetMap's form, where a later rule overrides an earlier one."""
    season, hours = place.other_hours or (place.off_season, ())
    dates = "-".join(f"{month_name(month)} {day:02}" for month, day in season)
    return f"Mo-Su {spans(place.hours)}; {dates} {spans(hours) or 'off'}"


def hours_cells(case, place):
    if place.off_season or place.other_hours:
        return {"hours": dated_hours(place)}
    by_weekday = {WEEKDAYS[day]: spans(hours) for day, hours in place.hours_by_weekday.items()}
    if case.hours_columns == "weekdays":
        return {day: by_weekday.get(day) for day in WEEKDAYS}
    if case.hours_columns == "hours":
        rules = "; ".join(f"{day} {hours}" for day, hours in by_weekday.items())
        return {"hours": rules or spans(place.hours)}
    times = [clock(time) for span in place.hours for time in span]
    return dict(zip(["opens", "closes", "opens 2", "closes 2"], times, strict=False))


def crew_row(crew):
    return {
        "name": crew.name,
        "start": crew.start,
        "end": crew.end if crew.end != crew.start else None,
        "days": weekdays(crew.days),
        "from": clock(crew.earliest),
        "to": clock(crew.latest),
        "shift": minutes(crew.shift) if crew.shift < crew.latest - crew.earliest else None,
        "capacity": kilograms(crew.capacity),
        "skills": ", ".join(crew.skills),
        "break": break_text(crew),
        "returns empty": {True: "yes", False: "no", None: None}[crew.returns_empty],
        "away": ranges(crew.away),
        "max stops": crew.max_stops,
        "max driving": minutes(crew.max_driving),
        "max km": crew.max_km,
    }


def crew_flags(case):
    crew = case.crews[0]
    return {
        "--crews": len(case.crews) // len(case.of_kind("depot")),
        "--workdays": weekdays(crew.days, ","),
        "--day-start": clock(crew.earliest),
        "--shift": minutes(crew.shift),
        "--capacity": kilograms(crew.capacity),
        "--break": break_text(crew),
    }


def break_text(crew):
    if not crew.break_:
        return None
    length, earliest, latest = crew.break_
    if earliest == latest:
        return spans([(earliest, earliest + length)])
    return f"{length}min@{spans([(earliest, latest)])}"


def clock(time):
    return f"{time % DAY // 60:02}:{time % 60:02}"


def spans(hours):
    return ", ".join(f"{clock(opens)}-{clock(closes)}" for opens, closes in hours)


def weekdays(days, separator=", "):
    return separator.join(WEEKDAYS[day] for day in days)


def ranges(dates):
    return "; ".join(str(first) if first == last else f"{first}..{last}" for first, last in dates)


def minutes(amount):
    return None if amount is None else f"{amount} min"


def kilograms(amount):
    return None if amount is None else f"{amount} kg"
