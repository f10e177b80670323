"""What is to be run, and the results saved so far."""

import hashlib
import json
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ihrrp_jax import PaperProtocol, Problem
from ihrrp_jax.model.files.disk import write_bytes
from ihrrp_jax.rfm.settings import BETA1, BETA2, LEARNING_RATE, START_SCALE

_SMALL_K = 6  # Up to here, the memory study comes before all larger grids.
ADAM = {"rate": LEARNING_RATE, "beta1": BETA1, "beta2": BETA2, "start_scale": START_SCALE}


class Cell(NamedTuple):
    """A grid and a memory size: one set of restarts."""

    k: int
    memory: int

    @property
    def states(self) -> int:
        """The size of a strategy, which decides what a step costs."""
        return (4 * self.k + 1) * self.memory


class Restart(NamedTuple):
    """What one restart leaves. The lists have an entry for each step, except where noted."""

    strategy_value: float  # Exact, of the best step's strategy.
    strategy_estimates: list[float]
    cycle_values: list[float]  # NaN where the walk closed no cycle.
    best_cycles: list[tuple[int, int]]  # Stops and period of each cycle that ties for the best.
    step_seconds: list[float]
    sample_seconds: list[float]
    setup_seconds: float  # All but steps, samples and the exact value: mostly compilation.


@dataclass(frozen=True, kw_only=True)
class Study:
    """The experiments' settings, and the folder of their results."""

    is_quick: bool
    problems: dict[int, Problem]
    source: str
    memories: tuple[int, ...]
    protocol: PaperProtocol
    solver_seconds: float
    seed: int
    folder: Path

    def table_cells(self) -> list[Cell]:
        """The cells of Tables 1 and 2."""
        return [Cell(k, 1) for k in self.problems]

    def memory_cells(self) -> list[Cell]:
        """The memory study's further cells: small grids first, and then the cheapest first."""
        cells = [Cell(k, memory) for k in self.problems for memory in self.memories if memory > 1]
        return sorted(cells, key=lambda cell: (cell.k > _SMALL_K, cell.states))

    def restart_entry(self, cell: Cell, restart: int) -> "Entry":
        """Where a restart is saved. No two pairs of the study's seed and a restart share a seed."""
        protocol = asdict(self.protocol) | {"memory": cell.memory, "restarts": 1}
        seed = self.seed * self.protocol.restarts + restart
        return self._entry(cell.k, f"m{cell.memory}-r{restart:02}", protocol | {"seed": seed})

    def solver_entry(self, k: int) -> "Entry":
        """Where the default solver's value and bound are saved."""
        return self._entry(k, "solver", {"time_limit": self.solver_seconds, "seed": self.seed})

    def restarts(self, cell: Cell) -> list[Restart]:
        """The saved restarts of a cell."""
        saved = [self.restart_entry(cell, r).load() for r in range(self.protocol.restarts)]
        return [Restart(**result) for result in saved if result]

    def finished(self) -> dict[Cell, list[Restart]]:
        """The cells that have all their restarts. Only these are shown."""
        found = {cell: self.restarts(cell) for cell in self.table_cells() + self.memory_cells()}
        return {cell: runs for cell, runs in found.items() if len(runs) == self.protocol.restarts}

    def _entry(self, k: int, label: str, settings: dict[str, Any]) -> "Entry":
        problem = self.problems[k]
        payoffs = problem.payoffs
        numbers = [problem.time, problem.can_wait, problem.move_cost, problem.wait_cost]
        numbers += [payoffs.gaps, payoffs.pays, payoffs.slopes, np.array(problem.depot or 0)]
        fingerprint = _digest(b"".join(array.tobytes() for array in numbers))
        key = _digest(json.dumps([fingerprint, settings, ADAM], sort_keys=True).encode())
        return Entry(self.folder / "runs" / f"k{k:02}-{label}-{key}.json", fingerprint, settings)


class Entry(NamedTuple):
    """One result's file. Its name depends on the problem and the settings, so none are mixed up."""

    path: Path
    problem: str
    settings: dict[str, Any]

    def load(self) -> dict[str, Any] | None:
        """The result, unless it is missing or damaged."""
        try:
            return json.loads(self.path.read_bytes())["result"]
        except (OSError, ValueError, KeyError, TypeError):
            return None

    def save(self, result: dict[str, Any]) -> None:
        """Write the result with its settings, in one step."""
        self.path.parent.mkdir(parents=True, exist_ok=True)
        document = {"problem": self.problem, "settings": self.settings, "adam": ADAM}
        write_bytes(self.path, json.dumps(document | {"result": result}).encode())


def best_cycle_value(restart: Restart) -> float:
    """The value of the best cycle of any step."""
    return float(np.fmax.reduce(restart.cycle_values))


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:12]
