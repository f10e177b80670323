"""What the JSON formats share: parsing, the `format` key, known keys, and the layout on disk."""

import json
import re
from collections.abc import Collection, Mapping
from typing import Any

from ihrrp_jax.model.errors import InputError, did_you_mean, quote
from ihrrp_jax.model.files.disk import PathLike, located, read_bytes
from ihrrp_jax.model.limits import MAX_CONTAINERS, MAX_NESTING, MAX_NODES

_VERSIONS = {"problem": 2, "schedule": 2, "strategy": 1}  # The newest.
_FIRST_ROW = re.compile(rb'"(?:time|move_cost|wait|durations)"\s*:\s*\[\s*\[([^\[\]{}]*)')


def format_of(kind: str, *, has_fleet: bool = False) -> str:
    """The `format` of a kind of file: the oldest that holds it, so that old programs read it."""
    return f"ihrrp-{kind}/{2 if has_fleet else 1}"


def read_json(path: PathLike) -> Any:
    """A JSON file's content. It may be in UTF-8, UTF-16 or UTF-32, with or without a mark."""
    content = read_bytes(path)
    with located(f"{path}: "):
        check_json_size(content)
        too_deep = InputError(f"nested deeper than {MAX_NESTING} levels. Flatten it.")
        try:
            document = json.loads(
                content, object_pairs_hook=_object_without_repeats, parse_constant=_not_a_number
            )
        except json.JSONDecodeError as error:
            raise InputError(
                f"line {error.lineno}, column {error.colno}: not valid JSON ({error.msg}). "
                f"{_syntax_cure(error)}"
            ) from None
        except UnicodeDecodeError as error:
            raise InputError(f"byte {error.start} is not UTF-8. Save the file as UTF-8.") from None
        except RecursionError:
            raise too_deep from None
        except InputError:
            raise
        except ValueError:
            raise InputError("holds a number of thousands of digits. Correct it.") from None
        if _is_deeper(document, MAX_NESTING):
            raise too_deep
    return document


def _syntax_cure(error: json.JSONDecodeError) -> str:
    before, rest = error.doc[: error.pos].rstrip(), error.doc[error.pos :]
    if not before and not rest:
        return "The file is empty."
    if rest.startswith(("//", "/*", "#")):
        return "Remove the comment. Notes can go in meta."
    if rest.startswith("```"):
        return "Remove the lines of backticks."
    # Python points at such a comma from 3.13 on, and before that at the bracket.
    if re.match(r",\s*[]}]", rest) or (before.endswith(",") and rest.startswith(("]", "}"))):
        return "Remove the comma before the closing bracket."
    return "Correct the text there."


def check_json_size(content: bytes) -> None:
    """Refuse, before it is parsed, JSON that would swell to gigabytes only to be refused then."""
    if content.count(b"[") + content.count(b"{") > MAX_CONTAINERS:
        raise InputError(f"has over {MAX_CONTAINERS:,} lists and objects. Use a smaller file.")
    if content.count(b",") >= MAX_NODES**2:
        for row in _FIRST_ROW.finditer(content):
            if (width := content.count(b",", *row.span(1)) + 1) > MAX_NODES:
                raise InputError(f"has a matrix for {width:,} nodes. Give at most {MAX_NODES:,}.")


def _not_a_number(_: str) -> float:
    """JSON has no Infinity. As NaN it is refused later, where its place is known."""
    return float("nan")


def _is_deeper(value: Any, levels: int) -> bool:
    children = value.values() if isinstance(value, dict) else value
    if not isinstance(value, dict | list) or not {dict, list} & set(map(type, children)):
        return False
    return levels == 1 or any(_is_deeper(child, levels - 1) for child in children)


def _object_without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    entries: dict[str, Any] = {}
    for key, value in pairs:
        if key in entries:
            raise InputError(f"the key {quote(key)} stands twice in one object. Keep one.")
        entries[key] = value
    return entries


def kind_of(document: Any, *wanted: str) -> str:
    """Which of the wanted kinds a document is, going by its `format`."""
    expected = " or ".join(f'"{format_of(kind)}"' for kind in wanted)
    if not isinstance(document, dict) or "format" not in document:
        raise InputError(f'format is missing. Give a JSON object with "format": {expected}.')
    given = document["format"]
    match = (
        re.fullmatch(r"ihrrp-(\w+)/([1-9][0-9]{0,8})", given) if isinstance(given, str) else None
    )
    if not match or match[1] not in wanted:
        raise InputError(f"format is {quote(given)}. Give a file whose format is {expected}.")
    if int(match[2]) > _VERSIONS[match[1]]:
        raise InputError(
            f"format {quote(given)} is newer than this release knows. Upgrade ihrrp_jax to read it."
        )
    return match[1]


def fields(
    value: Any, place: str, *, required: Collection[str], optional: Collection[str]
) -> dict[str, Any]:
    """An object that has every required key and no unknown one."""
    if not isinstance(value, dict):
        raise InputError(f"{place} is {quote(value)}. Give an object: {{...}}.")
    known = [*required, *optional]
    for key in value:
        if key not in known:
            hint = did_you_mean(key, known, cutoff=0)
            raise InputError(f"{place} has the unknown key {quote(key)}.{hint}")
    for key in required:
        if key not in value:
            raise InputError(f"{place} has no {quote(key)}. Add it.")
    return value


def to_bytes(document: Mapping[str, Any]) -> bytes:
    """A document as UTF-8 JSON, with a line for each node, row, stop or move."""

    def one_line(value: Any) -> str:
        return json.dumps(value, ensure_ascii=False, allow_nan=False)

    def laid_out(value: Any) -> str:
        if isinstance(value, list) and value and isinstance(value[0], dict | list | tuple):
            return "[\n  " + ",\n  ".join(map(one_line, value)) + "\n ]"
        return one_line(value)

    entries = (f" {one_line(key)}: {laid_out(value)}" for key, value in document.items())
    return ("{\n" + ",\n".join(entries) + "\n}\n").encode()
