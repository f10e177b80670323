"""Derivatives of any order and in either mode, for a function with a hand-written gradient."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.flatten_util import ravel_pytree
from jaxtyping import Array


def with_adjoint(value: Callable, value_and_gradient: Callable) -> tuple[Callable, Callable]:
    """Both functions, with derivatives that come from the second.

    Each takes `(reals, fixed)`, and only `reals` is differentiated. `value` returns a scalar and a
    pytree of integers; `value_and_gradient` returns that pair and the gradient.
    """
    new_value, new_both = jax.custom_jvp(value), jax.custom_jvp(value_and_gradient)

    def change(result: tuple, gradient: Any, tangent: Any) -> tuple:
        products = jax.tree.map(lambda g, t: (g * t).sum(), gradient, tangent)
        nothing = jax.tree.map(lambda leaf: np.zeros(leaf.shape, jax.dtypes.float0), result[1])
        return sum(jax.tree.leaves(products)), nothing

    @new_value.defjvp
    def _(primals: tuple, tangents: tuple) -> tuple:
        result, gradient = new_both(*primals)
        return result, change(result, gradient, tangents[0])

    @new_both.defjvp
    def _(primals: tuple, tangents: tuple) -> tuple:
        result, gradient = new_both(*primals)
        bend = _times_hessian(
            lambda *at: value_and_gradient(*at)[1], primals[0], primals[1], tangents[0]
        )
        return (result, gradient), (change(result, gradient, tangents[0]), bend)

    return new_value, new_both


class Differentiable(NamedTuple):
    """The forms in which `with_adjoints` gives a function. The last two take fewer passes."""

    array: Callable  # Of `(reals, fixed)`.
    total: Callable  # Of `((reals, weights), fixed)`: the array's weighted sum, and None.
    gradient: Callable  # Of `(reals, weights, fixed)`: that of the sum, by `reals`.


def with_adjoints(array: Callable, array_and_gradient: Callable) -> Differentiable:
    """`with_adjoint` for an array. The second function also takes weights for its entries."""

    def total_and_gradient(pair: tuple, fixed: Any) -> tuple:
        found, gradient = array_and_gradient(*pair, fixed)
        return ((pair[1] * found).sum(), None), (gradient, found)

    total, both = with_adjoint(
        lambda pair, fixed: ((pair[1] * array(pair[0], fixed)).sum(), None), total_and_gradient
    )
    new_array = jax.custom_jvp(array)

    def gradient(reals: Any, weights: Array, fixed: Any) -> Any:
        return both((reals, weights), fixed)[1][0]

    @new_array.defjvp
    def _(primals: tuple, tangents: tuple) -> tuple:
        (reals, fixed), found = primals, new_array(*primals)

        def forward(way: Any) -> Array:
            blank = jnp.zeros_like(found)
            return jax.jvp(lambda at: both((at, blank), fixed)[1][1], (reals,), (way,))[1]

        return found, _linear(forward, lambda by: gradient(reals, by, fixed), tangents[0], found)

    return Differentiable(new_array, total, gradient)


def _times_hessian(gradient: Callable, reals: Any, fixed: Any, way: Any) -> Any:
    """The derivative of a gradient along `way`, which can be differentiated again."""

    def joint(pair: tuple, fixed: Any) -> tuple:
        """The gradient of `gradient(reals) . way` by both, so the same holds for it in turn."""
        return jax.jvp(lambda at: gradient(at, fixed), pair[:1], pair[1:])[::-1]

    new_joint = jax.custom_jvp(joint)

    @new_joint.defjvp
    def _(primals: tuple, tangents: tuple) -> tuple:
        return new_joint(*primals), _times_hessian(joint, primals[0], primals[1], tangents[0])

    return _symmetric(lambda way: new_joint((reals, way), fixed)[0], way)


def _symmetric(product: Callable, vector: Any) -> Any:
    """`product(vector)`, for a symmetric linear map whose loops JAX could not transpose.

    A linear solve is JAX's public way to say that a map is its own transpose. For the map `H`,
    the system `[[0, I], [I, -H]]` has the inverse `[[H, I], [I, 0]]`.
    """
    # As one array, since JAX cannot transpose a solve in which some leaves are constant zeros.
    flat, unflatten = ravel_pytree(vector)

    def times(flat: Array) -> Array:
        return ravel_pytree(product(unflatten(flat)))[0]

    def system(pair: Array) -> Array:
        return jnp.stack([pair[1], pair[0] - times(pair[1])])

    def solve(_: Callable, pair: Array) -> Array:
        return jnp.stack([times(pair[0]) + pair[1], pair[0]])

    pair = jnp.stack([flat, jnp.zeros_like(flat)])
    return unflatten(lax.custom_linear_solve(system, pair, solve, symmetric=True)[0])


def _linear(forward: Callable, backward: Callable, vector: Any, like: Array) -> Array:
    """`forward(vector)`, with `backward` as its transpose.

    For the map `J`, the system `[[I, 0], [-J, I]]` has the inverse `[[I, 0], [J, I]]`.
    """
    flat, unflatten = ravel_pytree((vector, jnp.zeros_like(like)))

    def plus(sign: int, flat: Array) -> Array:
        given, found = unflatten(flat)
        return ravel_pytree((given, found + sign * forward(given)))[0]

    def transposed(_: Callable, flat: Array) -> Array:
        given, found = unflatten(flat)
        return ravel_pytree((jax.tree.map(jnp.add, given, backward(found)), found))[0]

    solved = lax.custom_linear_solve(
        lambda flat: plus(-1, flat), flat, lambda _, flat: plus(1, flat), transposed
    )
    return unflatten(solved)[1]
