"""Random strategies, and their value from the chain on states and ages. No code is shared."""

import numpy as np
from scipy.sparse import csr_array, identity, vstack
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import spsolve

from ihrrp_jax.model.strategy import Strategy


def random_strategy(seed, problem, *, nodes=(0, 1, 1, 2), density=0.6):
    """With both kinds of wait. A low density gives transient states and several components."""
    rng = np.random.default_rng(seed)
    pairs, shape = np.ix_(nodes, nodes), (len(nodes),) * 2
    weights = rng.uniform(0.1, 1, shape) * problem.has_move[pairs]
    weights *= (rng.random(shape) < density) | (weights == weights.max(axis=1, keepdims=True))
    can_wait = problem.can_wait[pairs]
    return Strategy(
        nodes,
        weights / weights.sum(axis=1, keepdims=True),
        waits=rng.integers(0, 3, shape) * can_wait,
        linger=rng.uniform(0, 0.7, shape) * can_wait * (rng.random(shape) < density),
    )


def oracle_value(problem, strategy):
    """The best bottom component of a chain that holds every node's age and lingers unit by unit.

    Ages stop at the horizon. From there a visited node earns its slope as time passes, and one
    that is never visited does so for ever.
    """
    payoffs = [problem.payoffs.of(v) for v in range(problem.num_nodes)]
    caps = [max(payoff.horizon, 1) for payoff in payoffs]

    def passed(ages, time):
        late = sum(
            p.slope * max(a + time - k, 0) for p, a, k in zip(payoffs, ages, caps, strict=True)
        )
        return tuple(min(a + time, k) for a, k in zip(ages, caps, strict=True)), late

    def exits(place):
        """Chance, next place, time and pay. `origin` is None at a node and else on a move."""
        origin, state, ages = place
        v = strategy.nodes[state]
        if origin is not None:
            stay = strategy.linger[origin, state]
            older, late = passed(ages, 1)
            yield stay, (origin, state, older), 1, late - problem.wait_cost
            yield 1 - stay, (None, state, (*ages[:v], 0, *ages[v + 1 :])), 0, payoffs[v](ages[v])
            return
        for target, u in enumerate(strategy.nodes):
            wait = strategy.waits[state, target]
            older, late = passed(ages, time := problem.time[v, u] + wait)
            pay = late - problem.move_cost[v, u] - wait * problem.wait_cost
            yield strategy.probabilities[state, target], (state, target, older), time, pay

    places = [(None, state, tuple(caps)) for state in range(len(strategy.nodes))]
    index, edges = {place: i for i, place in enumerate(places)}, []
    for i, place in enumerate(places):
        for chance, following, time, pay in exits(place):
            if chance > 0:
                if index.setdefault(following, len(places)) == len(places):
                    places.append(following)
                edges.append((i, index[following], chance, time, pay))
    origins, targets, chances, times, pays = map(np.array, zip(*edges, strict=True))
    matrix = csr_array((chances, (origins, targets)), shape=(len(places),) * 2)
    count, label = connected_components(matrix, connection="strong")
    values = []
    for part in set(range(count)) - set(label[origins[label[origins] != label[targets]]]):
        inside = np.flatnonzero(label == part)
        balance = (matrix[inside][:, inside].T - identity(len(inside))).tocsr()
        system = vstack([np.ones((1, len(inside))), balance[1:]]).tocsc()
        share = np.zeros(len(places))
        share[inside] = spsolve(system, np.eye(1, len(inside))[0])
        flow = share[origins] * chances
        values.append(flow @ pays / (flow @ times))
    return max(values)
