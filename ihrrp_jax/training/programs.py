"""The start and the step of training, compiled for a chunk of runs that is sharded over devices."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, suppress
from functools import lru_cache, partial
from typing import Any

import jax
import numpy as np
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from ihrrp_jax.model.logits import Logits
from ihrrp_jax.model.problem_arrays import ProblemArrays
from ihrrp_jax.rfm import ascent
from ihrrp_jax.rfm.precision import enable_x64
from ihrrp_jax.rfm.settings import Method, Optimizer
from ihrrp_jax.training.runs import Run, Task

# The step is hundreds of small loops, and this pass would split each sum among them into three.
_CPU_OPTIONS: dict[str, Any] = {"xla_disable_hlo_passes": "tree_reduction_rewriter"}
# With few states a step is so short that compiling it in half the time is worth slower loops.
_QUICK_OPTIONS = {"xla_cpu_use_fusion_emitters": False, "xla_backend_optimization_level": 1}
_FEW_STATES = 32


class Program:
    """The compiled `init` and `step` for chunks of one shape."""

    def __init__(
        self, optimizer: Optimizer, points: int | None, dtype: str, devices: tuple, width: int
    ) -> None:
        self._init = partial(ascent.init, optimizer=optimizer, points=points)
        self._step = partial(ascent.step, optimizer=optimizer)
        self._width, self._dtype = width, dtype
        self._is_on_cpu = devices[0].platform == "cpu"
        self._sharding = NamedSharding(Mesh(np.array(devices), ("runs",)), PartitionSpec("runs"))
        self.init: Any = None
        self.step: Any = None

    def inputs(
        self, chunk: Sequence[tuple[Run, Task]]
    ) -> tuple[ProblemArrays, ascent.Rates, Logits]:
        """A chunk's arrays on the devices, filled up to the width with copies of its last run."""
        rows = []
        for run, task in chunk:
            with np.errstate(over="ignore"):  # An infinite rate diverges, and is marked.
                rates = np.array([run.learning_rate, run.beta1, run.beta2]).astype(self._dtype)
            rows.append((task.arrays, ascent.Rates(*rates), task.first_logits(run, self._dtype)))
        rows += rows[-1:] * (self._width - len(rows))
        return jax.device_put(jax.tree.map(lambda *leaves: np.stack(leaves), *rows), self._sharding)

    def compile(self, run: Run, task: Task, pause: Callable[[], AbstractContextManager]) -> None:
        """Compile ahead of time, so that the caller can stop its clock."""
        if self.step is not None:
            return
        with pause(), enable_x64(True), ThreadPoolExecutor(1) as beside:
            problems, rates, logits = self.inputs([(run, task)])
            init = self._batched(self._init).lower(problems, rates, logits)
            # Tracing the step keeps one core busy, and the small programs compile on another.
            compiled = beside.submit(init.compile)
            beside.submit(task.strategy, task.first_logits(run, self._dtype))
            step = self._batched(self._step).lower(problems, rates, init.out_info)
            self.init, self.step = compiled.result(), self._compiled(step, len(task.nodes))

    def _compiled(self, lowered: Any, num_states: int) -> Any:
        if self._is_on_cpu:
            with suppress(jax.errors.JaxRuntimeError):  # XLA's options change between its versions.
                quick = _QUICK_OPTIONS if num_states <= _FEW_STATES else {}
                return lowered.compile(_CPU_OPTIONS | quick)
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
    return _kept(shape_of(task), method.optimizer, method.points, method.dtype, devices, width)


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
