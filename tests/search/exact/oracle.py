"""Optima in exact arithmetic, straight from the definitions and by another method."""

from fractions import Fraction
from itertools import pairwise


def pay(payoff, gap):
    if payoff is None:
        return Fraction()
    points = [(at, Fraction(value)) for at, value in payoff.points]
    for (left, low), (right, high) in pairwise(points):
        if left <= gap <= right:
            return low + (high - low) * (gap - left) / (right - left)
    if gap <= points[0][0]:
        return points[0][1]
    return points[-1][1] + Fraction(payoff.slope) * (gap - points[-1][0])


def slopes_of(problem):
    return [Fraction(slope) for slope in problem.payoffs.slopes.tolist()]


def cost(problem, v, u, wait):
    return Fraction(problem.move_cost[v, u].item()) + Fraction(problem.wait_cost.item()) * wait


def value_of(problem, cycle):
    """The value of a cycle: one lap to set the ages, and one that is paid."""
    nodes, last, clock, total = problem.nodes, {}, 0, Fraction()
    moves = list(zip(pairwise([*cycle.stops, cycle.stops[0]]), cycle.waits, strict=True))
    for is_paid in (False, True):
        for (v, u), wait in moves:
            clock += int(problem.time[v, u]) + wait
            if is_paid:
                total += pay(nodes[u].payoff, clock - last[u]) - cost(problem, v, u, wait)
            last[u] = clock
    absent = sum(slope for v, slope in enumerate(slopes_of(problem)) if v not in last)
    return total / (clock // 2) + absent


def _edges(problem):
    """Moves between states of ages, each with its time and the paper's Q less its cost."""
    nodes, slopes, horizons = problem.nodes, slopes_of(problem), problem.horizons
    frontier = [(v, horizons) for v in range(len(nodes))]
    seen, edges = set(frontier), []
    while frontier:
        v, ages = state = frontier.pop()
        for u in problem.has_move[v].nonzero()[0].tolist():
            for wait in range(1 + max(horizons) * bool(problem.can_wait[v, u])):
                time = int(problem.time[v, u]) + wait
                gain = pay(nodes[u].payoff, ages[u] + time) - slopes[u] * (ages[u] + time)
                older = [min(age + time, cap) for age, cap in zip(ages, horizons, strict=True)]
                after = (u, (*older[:u], 0, *older[u + 1 :]))
                edges.append((state, after, time, gain - cost(problem, v, u, wait)))
                if after not in seen:
                    seen.add(after)
                    frontier.append(after)
    return seen, edges


def is_bound(problem, bound):
    """Whether no cycle, and no endless wait, is worth more. Bellman and Ford find one that is."""
    rate = Fraction(bound) - sum(slopes_of(problem))
    if problem.can_wait.any() and -Fraction(problem.wait_cost.item()) > rate:
        return False
    states, edges = _edges(problem)
    edges = [(state, after, gain - rate * time) for state, after, time, gain in edges]
    height = dict.fromkeys(states, Fraction())
    for _ in range(len(states) + 1):
        has_risen = False
        for state, after, gain in edges:
            if height[state] + gain > height[after]:
                height[after], has_risen = height[state] + gain, True
        if not has_risen:
            return True
    return False
