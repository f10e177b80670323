"""What strategies keep of the default solver's cycle at each entropy, beside memoryless ones."""

import argparse
import json
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import jax
import jax.numpy as jnp
import numpy as np

import ihrrp_jax as ihrrp
from benchmarks.runs import print_table, run_command

_WALK = 2_000_000
_MEMORYLESS_STEPS, _MEMORYLESS_RESTARTS = 150, 3
_PENALTY = 3  # For each missing bit, in values of the cycle.


def _simulated(problem: ihrrp.Problem, path: Path) -> tuple[float, float]:
    """The payoff and the entropy of a long walk, from the file and with none of our evaluators."""
    document = json.loads(path.read_bytes())
    node = [problem.names.index(name) for name, _ in document["states"]]
    moves: list[list[dict]] = [[] for _ in node]
    chance: Counter[tuple[int, int]] = Counter()
    for move in document["moves"]:
        moves[move["from"]].append(move)
        chance[move["from"], node[move["to"]]] += move["p"]
    rng, taken, state = np.random.default_rng(0), [], 0
    for draw in rng.random(_WALK).tolist():
        for move in moves[state]:
            if (draw := draw - move["p"]) < 0:
                break
        there = node[move["to"]]
        taken.append((there, move.get("wait", 0), move.get("linger", 0), chance[state, there]))
        state = move["to"]
    nodes, waits, linger, chances = map(np.array, zip(*taken, strict=True))
    waits, ends = waits + rng.geometric(1 - linger) - 1, (np.append(node[0], nodes[:-1]), nodes)
    clock = np.cumsum(problem.time[ends] + waits)
    value = -(problem.move_cost[ends] + problem.wait_cost * waits).sum() / clock[-1]
    for v, slope in enumerate(problem.payoffs.slopes):
        gaps = np.diff(clock[nodes == v])
        value += problem.payoffs.pay(v, gaps).sum() / clock[-1] if len(gaps) else slope
    return value, -np.log2(chances).mean()


def _memoryless(problem: ihrrp.Problem, entropies: list[float], scale: float) -> list[float]:
    """The best value that the paper's ascent finds with at least each entropy."""

    @jax.jit
    def trained(key: jax.Array, least: jax.Array) -> tuple[jax.Array, jax.Array]:
        def lack(strategy: ihrrp.Strategy) -> jax.Array:
            return _PENALTY * scale * jnp.maximum(least - ihrrp.entropy(problem, strategy), 0)

        found = ihrrp.train(problem, key, steps=_MEMORYLESS_STEPS, extra_loss=lack)
        return found.value, ihrrp.entropy(problem, found.strategy)

    keys = jax.random.split(jax.random.key(0), _MEMORYLESS_RESTARTS)
    runs = [trained(key, least + 0.01) for least in entropies for key in keys]
    return [
        max((float(value) for value, has in runs if has >= least), default=np.nan)
        for least in entropies
    ]


def _rows(path: Path, options: argparse.Namespace) -> Iterator[list[object]]:
    problem, cycle = ihrrp.load_problem(path), run_command("solve", path)["value"]
    plain = _memoryless(problem, options.entropies, abs(cycle))
    for entropy, memoryless in zip(options.entropies, plain, strict=True):
        with TemporaryDirectory() as folder:
            out = Path(folder, "strategy.json")
            flags = ("--entropy", entropy, "--seed", options.seed, "--out", out)
            ran = run_command("optimize", path, *flags)
            walked, bits = _simulated(problem, out)
        shares = (ran["value"] / cycle, ran["value"] / ran["start_value"], walked / cycle)
        yield [
            path.stem,
            f"{entropy:g}",
            *(f"{share:.1%}" for share in shares),
            f"{bits:.3f}",
            f"{memoryless / cycle:.0%}",
            f"{ran['states']:,}",
            f"{ran['wall']:.0f}",
        ]


def main(arguments: list[str]) -> None:
    """Print a row for each problem and entropy. Each command finds its own cycle."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problems", type=Path, nargs="+")
    parser.add_argument("--entropies", type=float, nargs="+", default=[0.25, 0.5, 1])
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args(arguments)
    jax.config.update("jax_enable_x64", True)
    run_command("optimize", options.problems[0], "--entropy", 0.1, "--steps", 3)  # Compile.
    header = ["Problem", "Bits", "Share", "Of its own cycle", "Walk's share", "Walk's bits"]
    header += ["Memoryless", "States", "Seconds"]
    print_table(header, (row for path in options.problems for row in _rows(path, options)))
