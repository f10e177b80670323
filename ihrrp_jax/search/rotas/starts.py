"""Routes that were planned under other rules, as far as a search can begin with them."""

from collections.abc import Iterable

from ihrrp_jax.search.rotas.network import Network


def may_call(network: Network, node: int, crew: int, weekday: int) -> bool:
    """Whether the weekday and the crew allow a call at all."""
    return bool(network.hours["is_allowed"][weekday, node] and network.may_serve[node, crew])


def with_open_tips(network: Network, stops: Iterable[int], crew: int, weekday: int) -> list[int]:
    """The stops without closed or needless tips, and with one that must end them; or none."""
    is_tip, kept = network.sites["is_tip"], list[int]()
    for v in stops:
        if not is_tip[v] or (kept and not is_tip[kept[-1]] and may_call(network, v, crew, weekday)):
            kept.append(v)
    if not kept or is_tip[kept[-1]] or not network.crews["returns_empty"][crew]:
        return kept
    tips = [tip for tip in network.tips[kept[-1]].tolist() if may_call(network, tip, crew, weekday)]
    return [*kept, tips[0]] if tips else []
