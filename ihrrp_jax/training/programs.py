"""The start, step and sampling of training, compiled for a chunk of runs sharded over devices."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, suppress
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

import jax
import numpy as np
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from ihrrp_jax.model.logits import Logits
from ihrrp_jax.model.problem_arrays import ProblemArrays
from ihrrp_jax.rfm import ascent
from ihrrp_jax.rfm.ascent import Rates, Rules
from ihrrp_jax.rfm.precision import enable_x64
from ihrrp_jax.rfm.settings import Method
from ihrrp_jax.training import sampling
from ihrrp_jax.training.runs import Run, Task

# These compile the step sooner, and it runs as fast. The pass would split each small sum in three.
_CPU_OPTIONS: dict[str, Any] = {
    "xla_disable_hlo_passes": "tree_reduction_rewriter",
    "xla_backend_optimization_level": 2,
}


class Program:
    """The compiled `init`, `step` and `sample` for chunks of one shape."""

    def __init__(self, method: Method, devices: tuple, width: int) -> None:
        self._method, self._width = method, width
        self._is_on_cpu = devices[0].platform == "cpu"
        self._sharding = NamedSharding(Mesh(np.array(devices), ("runs",)), PartitionSpec("runs"))
        self.init: Any = None
        self.step: Any = None
        self._sample: Any = None

    def inputs(self, chunk: Sequence[tuple[Run, Task]]) -> tuple[ProblemArrays, Rates, Logits]:
        """A chunk's arrays on the devices."""
        rows, dtype = [], self._method.dtype
        for run, task in chunk:
            with np.errstate(over="ignore"):  # An infinite rate diverges, and is marked.
                rates = np.array([run.learning_rate, run.beta1, run.beta2]).astype(dtype)
            rows.append((task.arrays, Rates(*rates), task.first_logits(run, dtype)))
        return self._on_devices(rows)

    def sample(self, problems: ProblemArrays, logits: Logits, keys: list[np.ndarray]) -> Any:
        """What `sampling.sample` gives for each run, on the host."""
        return jax.device_get(self._sample(problems, logits, self._on_devices(keys)))

    def compile(self, run: Run, task: Task, pause: Callable[[], AbstractContextManager]) -> None:
        """Compile ahead of time, so that the caller can stop its clock."""
        if self.step is not None:
            return
        method = self._method
        rules = Rules(optimizer=method.optimizer, schedule=method.schedule)
        with pause(), enable_x64(True), ThreadPoolExecutor(1) as beside:
            problems, rates, logits = self.inputs([(run, task)])
            init = self._batched(
                lambda problem, *rest: ascent.init(problem, rules, *rest, points=method.points)
            ).lower(problems, rates, logits)
            # Tracing the step keeps one core busy, and the small programs compile on another.
            compiled = beside.submit(init.compile)
            beside.submit(task.strategy, task.first_logits(run, method.dtype))
            if method.sampling is not None:
                sample = self._batched(partial(sampling.sample, method.sampling, self._is_on_cpu))
                keys = self._on_devices([sampling.walk_key(run, 0)])
                self._sample = sample.lower(problems, logits, keys).compile()
            step = self._batched(lambda problem, *rest: ascent.step(problem, rules, *rest))
            step = self._compiled(step.lower(problems, rates, *init.out_info))
            self.init, self.step = compiled.result(), step

    def _on_devices(self, rows: list) -> Any:
        """One pytree, filled up to the width with copies of the last row."""
        rows = rows + rows[-1:] * (self._width - len(rows))
        return jax.device_put(jax.tree.map(lambda *leaves: np.stack(leaves), *rows), self._sharding)

    def _compiled(self, lowered: Any) -> Any:
        if self._is_on_cpu:
            with suppress(jax.errors.JaxRuntimeError):  # XLA's options change between its versions.
                return lowered.compile(_CPU_OPTIONS)
        return lowered.compile()

    def _batched(self, function: Callable) -> Any:
        def in_turn(*chunk: Any) -> Any:
            return jax.lax.map(lambda inputs: function(*inputs), chunk)

        # Under `vmap` every run waits for the one with the most points, and a CPU gains nothing.
        each = in_turn if self._is_on_cpu else jax.vmap(function)
        mesh, spec = self._sharding.mesh, self._sharding.spec
        mapped = jax.shard_map(each, mesh=mesh, in_specs=spec, out_specs=spec, check_vma=False)
        return jax.jit(mapped, in_shardings=self._sharding, out_shardings=self._sharding)


def program_for(method: Method, task: Task, devices: tuple, width: int) -> Program:
    """The program for `width` runs on tasks of this shape. Recent ones are kept."""
    compiled = replace(method, steps=1, evaluator="auto", chunk_size=None)  # These do not count.
    return _kept(shape_of(task), compiled, devices, width)


@lru_cache(maxsize=32)
def _kept(shape: tuple, *options: Any) -> Program:
    return Program(*options)


def shape_of(task: Task) -> tuple:
    """What tasks must have in common to share a program."""
    leaves, structure = jax.tree.flatten(task.arrays)
    shapes = tuple((leaf.shape, leaf.dtype) for leaf in leaves)
    return structure, shapes, len(task.nodes), bool(task.arrays.can_wait.any())


def row(tree: Any, i: int) -> Any:
    """One run's part of a chunk."""
    return jax.tree.map(lambda leaf: leaf[i], tree)
