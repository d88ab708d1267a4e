"""A trade between two objectives whose front is known, and checks of any front."""

import numpy as np

BOX = {"a": (-1, 2), "b": (-1, 1)}
SIDES = {"minimize": "loss", "maximize": "gain"}


def trade(a, b):
    """Its front is b = 0 with a from 0 to 1, along which gain = -(1 - sqrt(loss))^2."""
    return {"loss": a**2 + b**2, "gain": -((a - 1) ** 2) - b**2}


def area(funs):
    """The share of the true front's hypervolume that these losses and gains have, up to 1.1."""
    loss, shortfall = np.minimum(funs[np.argsort(funs[:, 0])] * [1, -1], 1.1).T
    heights = 1.1 - np.minimum.accumulate(shortfall)
    return np.diff(loss, append=1.1) @ heights / (1.21 - 1 / 6)


def beats(costs, others):
    """[i, j] is whether costs[i] dominates others[j]."""
    gaps = costs[:, None] - others
    return (gaps <= 0).all(axis=2) & (gaps < 0).any(axis=2)


def check_front(result, signs=(1, -1)):
    """The front is exactly the feasible solves that none beats, and the result is one of them."""
    history, front = result.history, result.front
    costs, numbers = history.fun[history.feasible] * signs, history["solve"][history.feasible]
    assert sorted(front["solve"]) == numbers[~beats(costs, costs).any(axis=0)].tolist()
    assert result.success and front.feasible.all()
    np.testing.assert_array_equal(front.fun, history.fun[front["solve"] - 1])
    np.testing.assert_array_equal(front.x, history.x[front["solve"] - 1])
    assert (result.x.tolist(), result.fun.tolist()) in zip(
        front.x.tolist(), front.fun.tolist(), strict=True
    )
