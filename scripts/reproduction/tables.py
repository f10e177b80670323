"""The results as Markdown."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from reproduction.baseline import Baseline
from reproduction.published import PUBLISHED
from reproduction.study import ADAM, Cell, Restart, Study, best_cycle_value

Results = dict[Cell, list[Restart]]
_TOLERANCE = 0.05  # A mean that is further below the paper's is a miss.
_ABSENT = "–"
_VALUES: dict[str, Callable[[Restart], float]] = {
    "strategy": lambda run: run.strategy_value,
    "cycle": best_cycle_value,
}


def sections(study: Study, results: Results, baselines: dict[int, Baseline]) -> dict[str, str]:
    """Each part of the report, by the name of its markers."""
    plain = {cell.k: runs for cell, runs in results.items() if cell.memory == 1}
    return {
        "settings": _settings(study),
        "values": _values(plain, baselines) + ("" if study.is_quick else _verdict(plain)),
        "times": _times(plain),
        "cycles": _cycles(plain),
        "convergence": "![Strategy and cycle values by training step](paper-convergence.png)",
        "memory": _memory(study, results),
    }


def _settings(study: Study) -> str:
    protocol = study.protocol
    warning = "**A quick run: it tests the scripts, and says nothing about the paper.** "
    adam = "rate {rate}, β₁ = {beta1} and β₂ = {beta2}, from logits within ±{start_scale}"
    return (
        f"{warning if study.is_quick else ''}Grids from {study.source}; seed {study.seed}; "
        f"{protocol.restarts} restarts of {protocol.steps} steps; walks of "
        f"{protocol.walk_length:,} moves; cycles of up to {protocol.max_cycle_length} stops. "
        f"Adam with {adam.format(**ADAM)}."
    )


def _values(plain: dict[int, list[Restart]], baselines: dict[int, Baseline]) -> str:
    def row(k: int) -> list[object]:
        cells: list[object] = [k]
        for name, value_of in _VALUES.items():
            ours, theirs = [value_of(run) for run in plain[k]], getattr(PUBLISHED[k], name)
            change = f"{np.mean(ours) / theirs[0] - 1:+.1%}"
            cells += [_spread(ours), "{:.2f} ± {:.2f}".format(*theirs), change]
        return cells + ([f"{x:.3f}" for x in baselines[k]] if k in baselines else [_ABSENT] * 2)

    header = ["k", "Strategy", "Paper", "Change", "Cycle", "Paper", "Change"]
    return _table([*header, "Default solver", "Bound"], map(row, plain))


def _verdict(plain: dict[int, list[Restart]]) -> str:
    lines = []
    for name, value_of in _VALUES.items():
        misses = [
            k
            for k, runs in plain.items()
            if not np.mean([*map(value_of, runs)])
            >= (1 - _TOLERANCE) * getattr(PUBLISHED[k], name)[0]
        ]
        short = f"over {_TOLERANCE:.0%} below the paper's"
        missed = f"The {name} mean is {short} for k = {_listed(misses)}."
        lines.append(missed if misses else f"No {name} mean is {short}.")
    return "\n\n" + "\n".join(lines)


def _times(plain: dict[int, list[Restart]]) -> str:
    def row(k: int) -> list[object]:
        sample = np.mean([run.sample_seconds for run in plain[k]])
        step = [f"{_step_seconds(plain[k]):.3f}", f"{PUBLISHED[k].step_seconds:.2f}"]
        setup = f"{_setup_seconds(plain[k]):.1f}"
        return [k, *step, f"{sample:.2f}", f"{PUBLISHED[k].sample_seconds:.2f}", setup]

    header = ["k", "Step (s)", "Paper", "Sample (s)", "Paper", "Compiling, once (s)"]
    return _table(header, map(row, plain))


def _cycles(plain: dict[int, list[Restart]]) -> str:
    def row(k: int) -> list[object]:
        sizes = np.reshape([cycle for run in plain[k] for cycle in run.best_cycles], (-1, 2))
        cells: list[object] = [k]
        for ours, theirs in zip(sizes.T, (PUBLISHED[k].stops, PUBLISHED[k].period), strict=True):
            cells += [_spread(ours, digits=0), "{} ± {}".format(*theirs)]
        return cells

    return _table(["k", "Stops", "Paper", "Period (min)", "Paper"], map(row, plain))


def _memory(study: Study, results: Results) -> str:
    ks = sorted({cell.k for cell in results if cell.memory > 1})

    def by_memory(title: str, show: Callable[[list[Restart]], str]) -> str:
        def row(k: int) -> list[object]:
            found = [results.get(Cell(k, memory)) for memory in study.memories]
            return [k, *(show(runs) if runs else _ABSENT for runs in found)]

        header = ["k", *(f"Memory {m}" if m == 1 else str(m) for m in study.memories)]
        return f"{title}:\n\n{_table(header, map(row, ks))}"

    parts = [
        "![Values and step times by memory size](paper-memory.png)",
        by_memory("Strategy values", lambda runs: _spread([run.strategy_value for run in runs])),
        by_memory("Cycle values", lambda runs: _spread([*map(best_cycle_value, runs)])),
        by_memory(
            "Seconds for a step, and in brackets for compiling",
            lambda runs: f"{_step_seconds(runs):.3f} ({_setup_seconds(runs):.0f})",
        ),
    ]
    return "\n\n".join([*(parts if ks else []), left_out(study, results)])


def left_out(study: Study, results: Results) -> str:
    """A sentence on the cells that lack restarts."""
    ks_by_memories: dict[str, list[int]] = {}
    for k in study.problems:
        if missing := [memory for memory in study.memories if Cell(k, memory) not in results]:
            ks_by_memories.setdefault(_listed(missing), []).append(k)
    parts = [f"memory {sizes} for k = {_listed(ks)}" for sizes, ks in ks_by_memories.items()]
    return f"Left out: {'; '.join(parts)}." if parts else "Nothing was left out."


def _step_seconds(runs: list[Restart]) -> float:
    return float(np.mean([run.step_seconds for run in runs]))


def _setup_seconds(runs: list[Restart]) -> float:
    return max(run.setup_seconds for run in runs)  # That of the restart that came first.


def _spread(values: Sequence[float], digits: int = 2) -> str:
    return f"{np.mean(values):.{digits}f} ± {np.std(values):.{digits}f}" if len(values) else _ABSENT


def _listed(numbers: Iterable[int]) -> str:
    return ", ".join(map(str, numbers))


def _table(header: list[str], rows: Iterable[list[object]]) -> str:
    lines = [header, ["---:"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)
