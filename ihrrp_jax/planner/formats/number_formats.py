"""What a spreadsheet shows for a number under a format code (ECMA-376, 18.8.31).

Only what bears on the meaning is kept. Dates are written year first and digits are not grouped,
since both would otherwise depend on the country.
"""

import operator
import re
from datetime import date, timedelta
from decimal import ROUND_HALF_UP, Context, Decimal
from functools import lru_cache
from itertools import pairwise

from ihrrp_jax.model.text import WEEKDAYS
from ihrrp_jax.planner.clock import DAY, HOUR, hours_text
from ihrrp_jax.planner.formats.grid import cell_text

BUILT_IN = {
    **dict.fromkeys((1, 3, 5, 6, 37, 38, 41, 42), "0"),
    **dict.fromkeys((2, 4, 7, 8, 39, 40, 43, 44), "0.00"),
    **dict.fromkeys((14, 15, 16, 17, 22, *range(27, 37), *range(50, 59)), "yyyy-mm-dd"),
    **{9: "0%", 10: "0.00%", 18: "h:mm AM/PM", 19: "h:mm:ss AM/PM", 20: "h:mm", 21: "h:mm:ss"},
    **{32: "h:mm", 33: "h:mm:ss", 45: "mm:ss", 46: "[h]:mm:ss", 47: "mm:ss"},
}
_LONGEST_CODE = 255
_LARGEST_FORMATTED = 1e15
_LAST_DAY = 2_900_000
_TOKEN = re.compile(
    r'"[^"]*"?|[\\_*].?|\[[^\]]*\]?|general|am/pm|a/p|e[+-]|y+|m+|d+|h+|s+|.', re.I | re.S
)
_CONDITION = re.compile(r"\[(<=|>=|<>|[<>=])(-?\d+\.?\d*)\]")
_TESTS = {
    **{"<": operator.lt, "<=": operator.le, "=": operator.eq},
    **{">": operator.gt, ">=": operator.ge, "<>": operator.ne},
}
_DIGITS = ("0", "#", "?")
_ROUNDING = Context(prec=2 * _LONGEST_CODE, rounding=ROUND_HALF_UP)


@lru_cache(maxsize=2**14)
def shown(value: float, code: str, epoch: date) -> tuple[str, str | None]:
    """A number's text, and beside it the plain number if that text is only a rounding of it."""
    if code == "General" or not abs(value) < _LARGEST_FORMATTED:
        return cell_text(value), None
    tokens = _section_for(value, _sections(code[:_LONGEST_CODE]))
    lower = [token.lower() for token in tokens]
    if fields := [token for token in lower if re.fullmatch(r"[ymdhs]+|\[[hms]+\]", token)]:
        return _date_or_time(value, fields, lower, epoch), None
    text = "-" * (value < 0) + _number(abs(value), tokens)
    says_more = "%" in tokens or any(char.isalpha() or char == ":" for char in text)
    return text, None if says_more or text == cell_text(value) else cell_text(value)


@lru_cache(maxsize=1024)
def _sections(code: str) -> list[list[str]]:
    sections: list[list[str]] = [[]]
    for token in _TOKEN.findall(code):
        if token == ";":
            sections.append([])
        else:
            sections[-1].append(token)
    return [tokens for tokens in sections[:3] if "@" not in tokens] or [["general"]]


def _section_for(value: float, sections: list[list[str]]) -> list[str]:
    conditions = [next(filter(None, map(_CONDITION.fullmatch, own)), None) for own in sections]
    if any(conditions):
        for tokens, condition in zip(sections, conditions, strict=True):
            if not condition or _TESTS[condition[1]](value, float(condition[2])):
                return tokens
        return ["general"]
    # Red ink or brackets stand for a minus, and a dash for 0. The first section keeps the number.
    return sections[0]


def _literal(token: str) -> str:
    if token[0] in '"\\':
        return token[1:].removesuffix('"') if token[0] == '"' else token[1:]
    if token[0] == "[":  # A currency, as in [$€-407]; or else a colour or a condition.
        return re.split(r"[-\]]", token[2:])[0] if token.startswith("[$") else ""
    return "" if token[0] in "_*" else token


def _number(value: float, tokens: list[str]) -> str:
    lower = [token.lower() for token in tokens]
    if "general" in lower:
        return "".join(cell_text(value) if t.lower() == "general" else _literal(t) for t in tokens)
    places = [i for i, token in enumerate(tokens) if token in _DIGITS]
    is_fraction = any(a in _DIGITS and b == "/" for a, b in pairwise(tokens))
    is_in_thousands = bool(places) and tokens[places[-1] + 1 : places[-1] + 2] == [","]
    if not places or is_fraction or is_in_thousands or {"e+", "e-"} & set(lower):
        return cell_text(value)
    point = tokens.index(".") if "." in tokens[: places[-1]] else len(tokens)
    wholes, decimals = [i for i in places if i < point], [i for i in places if i > point]
    exact = Decimal(cell_text(value)) * (100 if "%" in tokens else 1)
    rounded = _ROUNDING.quantize(exact, Decimal(1).scaleb(-len(decimals)))
    before, _, after = f"{rounded:f}".partition(".")
    before = before.zfill(sum(tokens[i] == "0" for i in wholes))
    after = after.rstrip("0").ljust(sum(tokens[i] == "0" for i in decimals), "0")
    digits = dict(zip(decimals, after, strict=False))
    digits |= dict(zip(wholes[:0:-1], before[::-1], strict=False))
    first = before[: max(len(before) - len(wholes) + 1, 0)]  # The first place takes all the rest.
    digits[point] = "." * bool(after)
    digits[wholes[0] if wholes else point] = first + digits[point] * (not wholes)
    return "".join(
        digits.get(i, "" if token in (*_DIGITS, ",") else _literal(token))
        for i, token in enumerate(tokens)
    ).strip()


def _date_or_time(value: float, fields: list[str], tokens: list[str], epoch: date) -> str:
    if not 0 <= value < _LAST_DAY:
        return cell_text(value)
    seconds = round(value * DAY)
    kinds = {field.strip("[]")[0] for field in fields}
    if kinds & {"y", "d"} or (kinds == {"m"} and not fields[0].startswith("[")):
        day = epoch + timedelta(seconds=seconds)
        if kinds == {"d"} and all(len(field) > 2 for field in fields):
            return WEEKDAYS[day.weekday()]
        if seconds % DAY == 0 or "h" not in kinds:
            return day.isoformat()
        return f"{day} {hours_text(seconds % DAY, width=2)}"
    if "h" not in kinds:  # As "05:00" alone, five minutes would be read as hours.
        return hours_text(seconds)
    hours = next(field for field in fields if "h" in field)
    if not hours.startswith("["):
        seconds %= DAY
    if {"am/pm", "a/p"} & set(tokens):
        on_dial = (seconds - HOUR) % (DAY // 2) + HOUR
        return f"{hours_text(on_dial)} {'AM' if seconds % DAY < DAY // 2 else 'PM'}"
    return hours_text(seconds, width=min(hours.count("h"), 2))
