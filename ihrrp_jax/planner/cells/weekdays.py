"""The days of the week, in English and in the other languages whose headers are known."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import cache
from itertools import islice
from typing import TypeVar

from ihrrp_jax.planner.cells.text import Unreadable, set_of, tidy
from ihrrp_jax.planner.cells.turns import WEEK_MARKS
from ihrrp_jax.planner.clock import WEEK_DAYS

ENGLISH = "en"
# The first group in which a text makes sense decides. Within a group, the readings must agree.
LANGUAGES = (
    (ENGLISH,),
    ("de", "fr", "es", "it", "pt", "nl", "ja"),
    (
        *("da", "nb", "sv", "fi", "pl", "cs", "sk", "hr", "sl", "hu", "ro", "tr", "ca", "lv", "lt"),
        *("ru", "uk", "bg", "el", "he", "ar", "hi", "th", "vi", "id", "zh", "zh_Hant", "ko"),
    ),
)
_SHORTEST_PREFIX = {ENGLISH: 1, **dict.fromkeys(LANGUAGES[1], 2)}
_OWN_NAMES = {
    ENGLISH: "mondays tuesdays wednesdays thursdays fridays saturdays sundays",
    "pt": "segunda terça quarta quinta sexta sábado domingo 2a 3a 4a 5a 6a",
    "ja": "月曜 火曜 水曜 木曜 金曜 土曜 日曜",
    "pl": "pn wt śr czw pt sb nd",
    "he": "שני שלישי רביעי חמישי שישי שבת ראשון",
}
_DAYS = "".join(chr(0xE100 + day) for day in range(WEEK_DAYS))  # A character for each.
_GROUPS = {
    r"(week|work|working |business )days?|平日|werktags?|werkdagen": "0-4",
    r"any( ?day)?|all( days| week)?|daily|every ?day|24/7|täglich|tous les jours|todos los días"
    r"|tutti i giorni|todos os dias|dagelijks|毎日|7j/7": "0-6",
    r"weekends?|wochenende": "5-6",
    **{"weds": "2", "mwf": "0,2,4", "tth": "1,3", "sonnabends?": "5"},
}
_RANGE_WORDS = set_of("to through thru till until bis à au a al às tot t/m til do до по από")
_FILLERS = set_of(
    """and or only on every each of the in month open from und oder nur am jeden jeder im monat
    von vom geöffnet et ou le les de du chaque mois ouvert y o el los del cada mes e il dal
    ogni mese da das os feira en van elke och og ja i od с и klo kl uhr"""
)
_EVERY = set_of("every each jeden jeder chaque cada ogni elke")
_AND = set_of("and or und oder et ou y o e en och og ja i и")
HOLIDAYS = re.compile(
    r"\b(?:ph|(?:public |bank )?holidays?|feiertag(?:s|en?)?|(?:jours )?fériés|feestdagen"
    r"|(?:días |giorni )?(?:festivos?|festivi|feriados?)|helgdagar|helligdage?r?|święta)\b|祝日?"
)
_INITIALS = dict(zip("lmxjvsd", _DAYS, strict=True))
_SAMPLE = 200
DAYS_CURE = "Give days of the week, such as Mon-Wed, Fri."
Read = TypeVar("Read")


def read_weekdays(text: str) -> tuple[int, ...]:
    """The days in `Mon-Wed, Fri`; Monday is 0."""
    return in_any_language(plain_days)(text)


def plain_days(text: str, language: str) -> tuple[int, ...]:
    """The days in a text of one language."""
    return tuple(sorted(marked_days(without_initials(tidy(text)), language)))


def without_initials(text: str) -> str:
    """A tidy text in which the letters of `L-V; S`, as in Spanish, are symbols of days."""
    if not re.search(r"\bl ?- ?[jvsd]\b", text):
        return text
    return re.sub(r"\b[lmxjvsd]\b", lambda letter: _INITIALS[letter[0]], text)


def read_patterns(text: str) -> tuple[tuple[int, ...], ...]:
    """The choices of days in `Mon+Thu or Tue+Fri`."""
    text = tidy(text)
    marks = r"\b(?:or|oder|ou|o|of)\b|[;|]" + ("|[,/]" if re.search(r"[+&]", text) else "")
    choices = [part for part in re.split(marks, text) if part.strip()]

    def read(_: str, language: str) -> tuple[tuple[int, ...], ...]:
        return tuple(dict.fromkeys(plain_days(choice, language) for choice in choices))

    # Single letters, as in "F", are more likely the codes of some other kind of pattern.
    with suppress(Unreadable):
        if choices and len(text) > 1:
            return in_any_language(read)(text)
    raise Unreadable("Give the days of each choice, such as Mon+Thu or Tue+Fri.")


def in_any_language(
    read: Callable[[str, str], Read], column: Iterable[str] = (), *, is_quick: bool = False
) -> Callable[[str], Read]:
    """A reader for any language. Those in which most of `column` makes sense go first.

    A quick one leaves out the last group, which takes a fifth of a second to load.
    """

    def attempt(text: str, language: str) -> Read | Unreadable:
        try:
            return read(text, language)
        except Unreadable as cure:
            return cure

    sample = list(islice(dict.fromkeys(filter(None, column)), _SAMPLE))
    counts: Counter[str] = Counter()
    likeliest: Sequence[str] = ()
    for group in LANGUAGES:
        most = max(counts.values(), default=0)
        if most >= 0.9 * len(sample):
            break
        for language in group:
            counts[language] = sum(not isinstance(attempt(t, language), Unreadable) for t in sample)
        if (best := max(counts.values())) > most:
            likeliest = [language for language in group if counts[language] == best]

    # In a long column, a language that explained no more than English is not tried on every cell.
    is_long, english = len(sample) == _SAMPLE, counts[ENGLISH]
    others = (
        [each for each in group if not is_long or counts.get(each, _SAMPLE + 1) > english]
        for group in LANGUAGES[1 : 2 if is_quick else None]
    )
    groups = [likeliest, LANGUAGES[0], *others]

    def read_any(text: str) -> Read:
        for group in groups:
            attempts = (attempt(text, language) for language in group)
            readings = {each for each in attempts if not isinstance(each, Unreadable)}
            if len(readings) == 1:
                return readings.pop()
            if readings:
                raise Unreadable("Its days differ by language. Write them out in full.")
        return read(text, ENGLISH)

    return read_any


def marked_days(text: str, language: str) -> dict[int, frozenset[str]]:
    """The weekdays in a tidy text, each with the marks of the weeks that go with it."""
    symbols = _symbols(text, language)
    day, marks = f"[{_DAYS}]", f"[{WEEK_MARKS}]"
    run = f"{day}(?:-{day})*"
    if not re.fullmatch(f"(?:{run}|{marks}|[,!])+", symbols) or not re.search(day, symbols):
        raise Unreadable(DAYS_CURE)
    # Weeks that stand between commas go with the days before them, as in "Friday, 3rd".
    symbols = re.sub(f"(?<!{day})({marks}),*!?,*(?={marks})", r"\1", symbols)
    symbols = re.sub(f"[,!]+(?={marks}+(?:[,!]|$))", "", symbols)
    symbols = re.sub(f"^(!?{marks}+)[,!]+", r"\1", symbols)
    found: dict[int, frozenset[str]] = {}
    for clause in symbols.split("!"):
        for days, weeks in _with_weeks(clause, run, marks):
            for weekday in _days_of_run(days):
                earlier = found.get(weekday, weeks)
                found[weekday] = earlier | weeks if earlier and weeks else frozenset()
    return found


def _with_weeks(clause: str, run: str, marks: str) -> list[tuple[str, frozenset[str]]]:
    """Each run of days with its weeks, which stand before it or, as in "Mon (1st)", after it."""
    groups = []
    for item in filter(None, clause.split(",")):
        are_after = re.search(f"{marks}$", item)
        shape = f"(?:{run})+{marks}+" if are_after else f"{marks}*(?:{run})+"
        if "".join(parts := re.findall(shape, item)) != item:
            raise Unreadable(DAYS_CURE)
        groups += [(part, bool(are_after), frozenset(re.findall(marks, part))) for part in parts]
    found = []
    for i, (part, _, weeks) in enumerate(groups):
        if not weeks and "-" not in part:  # It shares them: "1st Mon, Wed" or "Mon, Wed (1st)".
            before = next((g for g in reversed(groups[:i]) if g[2]), None)
            after = next((g for g in groups[i:] if g[2]), None)
            if before and not before[1]:
                weeks = before[2]
            elif after and after[1]:
                weeks = after[2]
        found += [(days, weeks) for days in re.findall(run, part)]
    return found


def _days_of_run(run: str) -> list[int]:
    days = list(map(_DAYS.index, run.split("-")))
    if len(days) != 2:  # One day, or a list such as Mon-Wed-Fri.
        return days
    return [(days[0] + i) % WEEK_DAYS for i in range((days[1] - days[0]) % WEEK_DAYS + 1)]


def _symbols(text: str, language: str) -> str:
    """The text as days, dashes, commas, marks of weeks, and "!" for "every". The unknown stays."""
    names, named = _names(language), _name_pattern(language)
    text = HOLIDAYS.sub("", re.sub(r"!", "?", text)).replace("毎週", "!")
    for words, days in _GROUPS.items():
        symbols = re.sub(r"\d", lambda digit: _DAYS[int(digit[0])], days)
        text = re.sub(rf"\b(?:{words})\b|(?=[平毎])(?:{words})", symbols, text)
    text = named.sub(lambda name: _DAYS[names[name[0]]], text).replace("t/m", "-")
    text = re.sub(r"\bam\b[ .)]*(?=[,;/&+]|$)", "?", text)  # In "Fri am" it is no German word.
    text = re.sub(r"毎月|每[周週]|매주|のみ", "", re.sub(r"から|至|到|부터", "-", text))
    text = re.sub(r"[^\W\d_]+", lambda word: _word_symbol(word[0], language), text)
    text = re.sub(r"[,;/&+|、・]+", ",", re.sub(r"[ .:()\[\]'’]+", "", text))
    text = re.sub(r",*-,*", "-", text)
    return re.sub(f"-(?=[{WEEK_MARKS}])|(?<=[{WEEK_MARKS}])-", "", text)


def _word_symbol(word: str, language: str) -> str:
    if word in _RANGE_WORDS:
        return "-"
    if word in _FILLERS:
        return "!" if word in _EVERY else "," if word in _AND else ""
    names = _names(language)
    days = {day for name, day in names.items() if name.startswith(word) or f"{name}s" == word}
    is_clear = len(days) == 1 and len(word) >= _SHORTEST_PREFIX.get(language, 3)
    return _DAYS[days.pop()] if is_clear else "?"


@cache
def _names(language: str) -> dict[str, int]:
    pairs = [(name, i % WEEK_DAYS) for i, name in enumerate(_OWN_NAMES.get(language, "").split())]
    if language != ENGLISH:
        from babel import Locale  # English needs none of its data.

        for by_width in Locale.parse(language).days.values():
            for width in ("wide", "abbreviated", "short"):
                pairs += [(tidy(name).rstrip("."), day) for day, name in by_width[width].items()]
    names = {name: day for name, day in pairs if len(name) > 1 or not name.isascii()}
    bare = {re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFD", n)): names[n] for n in names}
    return {unicodedata.normalize("NFC", name): day for name, day in bare.items()} | names


@cache
def _name_pattern(language: str) -> re.Pattern[str]:
    choices = "|".join(map(re.escape, sorted(_names(language), key=len, reverse=True)))
    is_spaced = language not in ("ja", "zh", "zh_Hant", "ko", "th")
    return re.compile(rf"(?<!\w)(?:{choices})(?!\w)" if is_spaced else choices)
