"""Looks addresses up: in the map file first, and what is not sure there at the user's server."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from ihrrp_jax.model.arguments import argument
from ihrrp_jax.model.errors import InputError
from ihrrp_jax.model.result import Progress
from ihrrp_jax.planner.addresses.matches import AddressMatch, Precision
from ihrrp_jax.planner.formats.map_sources import is_server
from ihrrp_jax.planner.formats.opening import is_path
from ihrrp_jax.planner.settings import Settings

SERVERS = ("nominatim", "photon")
_ADDRESSES_PER_REPORT = 100
_SHARE_OF_READING = 0.7  # Of the progress bar, while a map is read.


def _map_file(settings: Settings) -> Path | None:
    roads = settings.roads
    return Path(roads) if is_path(roads) and not is_server(roads) else None


def sources_of(settings: Settings) -> list[str]:
    """Where these settings let addresses be looked up, in words."""
    places = [f"in {path.name}"] if (path := _map_file(settings)) else []
    return places + [f"at the {k.title()} server" for k in SERVERS if getattr(settings, k)]


def how_to_look_up() -> str:
    """The cure where there is no such place."""
    return (
        f"Give a map as {argument('roads', ...)}, or your server as "
        f"{argument('nominatim', ...)} or {argument('photon', ...)}, to look addresses up."
    )


def look_up(
    addresses: Sequence[str],
    settings: Settings,
    report: Callable[[Progress], None] = lambda _: None,
) -> list[AddressMatch]:
    """A match for each address. `report` may raise `InterruptedError` to stop this."""
    if not sources_of(settings):
        raise InputError(how_to_look_up())
    distinct = [address for address in dict.fromkeys(addresses) if any(map(str.isalnum, address))]
    found = _in_map(distinct, path, report) if (path := _map_file(settings)) and distinct else {}
    for kind in (kind for kind in SERVERS if getattr(settings, kind)):
        found |= _at_server(distinct, found, kind, getattr(settings, kind), report)
    return [found.get(address, AddressMatch.missing("It is empty.")) for address in addresses]


def _in_map(
    addresses: list[str], path: Path, report: Callable[[Progress], None]
) -> dict[str, AddressMatch]:
    # Most tables have positions, and need none of these modules.
    from ihrrp_jax.planner.addresses.extract import gazetteer_of
    from ihrrp_jax.planner.addresses.matching import match_in

    share, found = _SHARE_OF_READING, {}
    known = gazetteer_of(path, lambda news: report(replace(news, fraction=share * news.fraction)))
    for i, address in enumerate(addresses):
        if i % _ADDRESSES_PER_REPORT == 0:
            report(Progress(fraction=share + (1 - share) * i / len(addresses)))
        found[address] = match_in(known, address)
    return found


def _at_server(
    addresses: list[str],
    of_map: dict[str, AddressMatch],
    kind: str,
    url: str,
    report: Callable[[Progress], None],
) -> dict[str, AddressMatch]:
    from ihrrp_jax.planner.addresses.answers import match_among, query_for
    from ihrrp_jax.planner.addresses.matching import SEVERAL_HOUSES
    from ihrrp_jax.planner.addresses.server import Server

    def is_settled(match: AddressMatch | None) -> bool:
        # A server would show one of several houses, and so seem sure.
        return match is not None and (match.is_sure or match.doubt.startswith(SEVERAL_HOUSES))

    def rank(match: AddressMatch) -> tuple[bool, int]:
        return not match.is_sure, list(Precision).index(match.precision)

    server, found = Server(kind, url), {}
    if open_ones := [address for address in addresses if not is_settled(of_map.get(address))]:
        notice = f"Asking {server.name} for {len(open_ones):,} of the addresses, one a second."
        report(Progress(fraction=0, notice=notice))
    for i, address in enumerate(open_ones):
        (tick := partial(report, Progress(fraction=i / len(open_ones))))()
        answers = server.answers(query, tick) if (query := query_for(address)) else []
        match = match_among(answers, address)
        found[address] = min(of_map.get(address, match), match, key=rank)
    return found
