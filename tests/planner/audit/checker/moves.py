"""Holds `replan.moves` against the difference of two plans' tables."""

from tests.planner.audit.checker.plans import times

TOLD_MINUTES = 30


def move_faults(case, old_rows, new_rows, summary):
    """The tables round times to a minute, so a shift of just half an hour may go either way."""
    old, new = calls_in(case, old_rows), calls_in(case, new_rows)
    for side, own, other in [("before", old, new), ("after", new, old)]:
        moves = [move for move in summary["replan"]["moves"] if move[side]]
        told = [(move["site"], move[side]["date"], move[side]["crew"]) for move in moves]
        told = [call for call in told if call[1] >= str(case.first_day)]
        shifts = {call: abs(start - other.get(call, -1000)) for call, start in own.items()}
        for call in sorted({*told, *own}):
            shift = shifts.get(call, 0)
            if abs(shift - TOLD_MINUTES) > 1 and told.count(call) != (shift > TOLD_MINUTES):
                yield "moves", f"{call} is told {told.count(call)} times as {side}"


def calls_in(case, rows):
    names = {site.name for site in case.sites}
    return {
        (row["site"], row["date"], row["crew"]): times(row, "start")[0]
        for row in rows
        if row["site"] in names and row["date"] >= str(case.first_day)
    }
