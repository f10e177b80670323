"""A calendar app, written from RFC 5545. It shares no code or library with the package's writer."""

import re
from bisect import bisect_right
from datetime import date, datetime, timedelta
from functools import lru_cache
from typing import NamedTuple

from dateutil.rrule import rrulestr

END = datetime(2060, 1, 1)


class Shift(NamedTuple):
    """A route as a driver sees it: its start in UTC, its length, and each stop's time and name."""

    start: datetime
    minutes: int
    crew: str
    stops: tuple[str, ...]


@lru_cache(maxsize=64)
def parse(content):
    """A component has a list for each property, of parameters and value, and for each part."""
    stack = [{}]
    for line in re.sub("\r\n[ \t]", "", content.decode()).split("\r\n")[:-1]:
        head, value = line.split(":", 1)
        name, *parameters = head.split(";")
        if name == "BEGIN":
            stack.append({})
        elif name == "END":
            stack[-2].setdefault(value, []).append(stack.pop())
        else:
            stack[-1].setdefault(name, []).append((dict(p.split("=") for p in parameters), value))
    return stack[0]["VCALENDAR"][0]


def text(part, name):
    value = part.get(name, [({}, "")])[0][1]
    return re.sub(r"\\(.)", lambda found: "\n" if found[1] in "nN" else found[1], value)


def moment(value):
    return datetime.strptime(value.ljust(15, "0").replace("T", "0")[:15], "%Y%m%d0%H%M%S")


def offset(value):
    return int(value[0] + "1") * timedelta(hours=int(value[1:3]), minutes=int(value[3:5]))


class Zone:
    """The offsets that a VTIMEZONE's own rules give. Like Outlook, it ignores RDATE."""

    def __init__(self, part):
        self.changes = []  # Each has the moment in UTC, and the offsets before and after.
        for own in part.get("STANDARD", []) + part.get("DAYLIGHT", []):
            before, after = (offset(text(own, key)) for key in ("TZOFFSETFROM", "TZOFFSETTO"))
            onsets, end = [moment(text(own, "DTSTART"))], END
            if rule := text(own, "RRULE"):
                if until := re.search(r";UNTIL=(\w+)Z", rule):
                    rule, end = rule.replace(until[0], ""), moment(until[1]) + before
                onsets = rrulestr(rule, dtstart=onsets[0]).between(onsets[0], end, inc=True)
            self.changes += [(onset - before, before, after) for onset in onsets]
        self.changes.sort()
        # A time that is left out or comes twice has the offset before the change (section 3.3.5).
        self._local = [when + max(before, after) for when, before, after in self.changes]

    def utc(self, local):
        index = bisect_right(self._local, local)
        assert index, f"The zone says nothing of {local}."
        return local - self.changes[index - 1][2]


@lru_cache(maxsize=64)
def zones_in(content):
    return {text(part, "TZID"): Zone(part) for part in parse(content).get("VTIMEZONE", ())}


class App:
    """It replaces an event only by one with a higher SEQUENCE."""

    def __init__(self):
        self.events = {}

    def take(self, content, *, is_feed=False):
        """An import removes nothing. A feed removes the events that it no longer has."""
        events = parse(content)["VEVENT"]
        new = {(text(e, "UID"), text(e, "RECURRENCE-ID")): e for e in events}
        assert len(new) == len(events) and not any(instance for _, instance in new)
        if is_feed:
            self.events = {key: own for key, own in self.events.items() if key in new}
        for key, event in new.items():
            sequence = int(text(event, "SEQUENCE"))
            if key not in self.events or sequence > self.events[key][0]:
                self.events[key] = sequence, event, zones_in(content)

    def shifts(self, first: date, last: date):
        """Those that start on some dates of the local clock, in order."""
        span = [datetime(*day.timetuple()[:3]) for day in (first, last + timedelta(1))]
        found = []
        for _, event, zones in self.events.values():
            parameters, value = event["DTSTART"][0]
            if text(event, "STATUS") == "CANCELLED" or parameters.get("VALUE") == "DATE":
                continue
            starts = [start := moment(value)]
            if rule := text(event, "RRULE"):
                starts = rrulestr(rule, dtstart=start).between(*span, inc=True)
            skipped = {moment(v) for _, own in event.get("EXDATE", ()) for v in own.split(",")}
            if not (starts := [s for s in starts if span[0] <= s < span[1] and s not in skipped]):
                continue
            utc = zones[parameters["TZID"]].utc
            if "DTEND" in event:  # Each lap is exactly as long as the first (section 3.8.5.3).
                minutes = (utc(moment(text(event, "DTEND"))) - utc(start)) // timedelta(minutes=1)
            else:
                parts = re.fullmatch(r"PT(?:(\d+)H)?(?:(\d+)M)?", text(event, "DURATION")).groups(0)
                minutes = 60 * int(parts[0]) + int(parts[1])
            stops = re.findall(r"(?m)^(\d\d:\d\d).*? (s\d+)\b", text(event, "DESCRIPTION"))
            crew = text(event, "SUMMARY").split(",")[0]
            found += [Shift(utc(s), minutes, crew, tuple(map(" ".join, stops))) for s in starts]
        return sorted(found)
