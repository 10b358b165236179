"""Minimises a smooth function by limited-memory BFGS (Nocedal, 1980)."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable

import numpy as np

from ...common.arrays import Array
from ...common.progress import Progress

_MEMORY = 20
_SUFFICIENT = 1e-4  # Armijo's share of the decrease that the slope promises
_SHORTEST = 1e-9
_PATIENCE = 5  # steps over which the gain is judged: a single short one says little


def minimise(
    cost: Callable[[Array], tuple[float, Array]],
    start: Array,
    progress: Progress,
    *,
    longest_step: float,
    tolerance: float,
    max_iter: int,
) -> Array:
    """A local minimum near `start`. `cost` gives the value and the gradient; an infinite value is out of bounds.

    No step changes an element by more than `longest_step`. It ends when several steps gain less than `tolerance`.
    """
    point, (value, gradient) = start, cost(start)
    history: deque[tuple[Array, Array]] = deque(maxlen=_MEMORY)
    values = deque([np.inf, value], maxlen=_PATIENCE + 1)
    for iteration in range(max_iter):
        progress.advance(iteration / max_iter)
        step = -_by_inverse_curvature(gradient, history)
        step *= longest_step / max(np.abs(step).max(), longest_step)
        while True:
            if not np.abs(step).max() > _SHORTEST:
                return point
            new_value, new_gradient = cost(point + step)
            if new_value <= value + _SUFFICIENT * (gradient @ step):
                break
            step /= 3
        if step @ (new_gradient - gradient) > 0:
            history.append((step, new_gradient - gradient))
        point, value, gradient = point + step, new_value, new_gradient
        values.append(value)
        if values[0] - value < tolerance:
            break
    return point


def _by_inverse_curvature(gradient: Array, history: deque[tuple[Array, Array]]) -> Array:
    """The two-loop recursion, over past steps and the changes of gradient that they brought."""
    result, shares = gradient.copy(), []
    for step, change in reversed(history):
        shares.append(step @ result / (step @ change))
        result -= shares[-1] * change
    if history:
        step, change = history[-1]
        result *= step @ change / (change @ change)
    for (step, change), share in zip(history, reversed(shares)):
        result += (share - change @ result / (step @ change)) * step
    return result
