"""Design spaces that are no plain box. Each function builds one instance from a seed."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy.optimize import LinearConstraint

from emopt import Choice, Integer, Real

NOISY_LEAST = 1  # the least true value of the noisy bowl


@dataclass(frozen=True)
class Task:
    fun: Callable[..., Any]
    bounds: Any
    budget: int
    target: float | None = None  # without one, the figure is `truth` at the design that is chosen
    keywords: dict[str, Any] = field(default_factory=dict)
    truth: Callable[..., float] | None = None


def _bowl(rng: np.random.Generator, centre: np.ndarray, condition: float = 10) -> Callable:
    turn = np.linalg.qr(rng.standard_normal((len(centre),) * 2))[0]
    weights = np.geomspace(1, condition, len(centre))
    return lambda x: float(weights @ (turn @ (np.asarray(x, float) - centre)) ** 2)


def rising_radii(rng: np.random.Generator) -> Task:
    def valid(x: np.ndarray) -> bool:
        return bool((np.diff(x) > 0).all())

    keywords = {"valid": valid, "x0": np.linspace(0.1, 0.9, 9)}
    return Task(_bowl(rng, np.sort(rng.random(9))), [(0, 1)] * 9, 200, 1e-4, keywords)


def thin_layers(rng: np.random.Generator) -> Task:
    """The optimum lies on the edge of validity."""
    centre = 1.2 * rng.dirichlet(np.full(10, 20))
    keywords = {"valid": lambda x: x.sum() <= 1, "x0": np.full(10, 0.05)}
    return Task(_bowl(rng, centre, 1), [(0, 1)] * 10, 200, 0.2**2 / 10 + 1e-4, keywords)


def ordered_integers(rng: np.random.Generator) -> Task:
    bowl, names = _bowl(rng, np.sort(rng.integers(1, 31, 7)), 3), [f"r{i}" for i in range(7)]

    def fun(**r: int) -> float:
        return bowl(values) if (values := list(r.values())) == sorted(values) else math.nan

    rules = [f"r{i} <= r{i + 1}" for i in range(6)]
    return Task(fun, dict.fromkeys(names, Integer(1, 30)), 200, 0.5, {"constraints": rules})


def mixture(rng: np.random.Generator) -> Task:
    bowl, rule = _bowl(rng, rng.dirichlet(np.ones(5))), LinearConstraint(np.ones(5), 1, 1)

    def fun(x: np.ndarray) -> float:
        return bowl(x) if abs(x.sum() - 1) < 1e-12 else math.nan

    return Task(fun, [(0, 1)] * 5, 200, 1e-5, {"constraints": rule})


def materials(rng: np.random.Generator, shift: float = 0.0) -> Task:
    """Twelve in no order, 5 % apart. With a `shift`, each has best sizes of its own."""
    names, centre = [f"M{i}" for i in range(12)], rng.uniform(0.25, 0.75, 3)
    levels = dict(zip(names, 1 + 0.05 * rng.permutation(12), strict=True))
    offsets, bowl = (
        dict(zip(names, rng.uniform(-shift, shift, (12, 3)), strict=True)),
        _bowl(rng, centre, 4),
    )

    def fun(material: str, **sizes: float) -> float:
        return levels[material] * (1 + bowl(list(sizes.values()) + offsets[material]))

    return Task(fun, {"material": Choice(names)} | dict.fromkeys("abc", (0, 1)), 200, 1.001)


def rotors(rng: np.random.Generator, told: bool) -> Task:
    """The better type's bowl is four times as steep."""
    flat, steep = (_bowl(rng, rng.uniform(0.1, 0.9, 2), 2) for _ in range(2))

    def fun(rotor: str, a: float, b: float, c: float, d: float) -> float:
        return 1 + 2 * flat([a, b]) if rotor == "surface" else 0.9 + 8 * steep([c, d])

    kinds = dict(zip("abcd", ["surface", "surface", "vee", "vee"], strict=True))
    sizes = {n: Real(0, 1, when=f"rotor == '{k}'" if told else None) for n, k in kinds.items()}
    return Task(fun, {"rotor": Choice(["surface", "vee"])} | sizes, 200, 0.901)


def failing(rng: np.random.Generator, mark: float) -> Task:
    bowl = _bowl(rng, rng.uniform(0.45, 0.8, 4))
    return Task(lambda x: mark if x[0] + x[1] < 0.8 else 1 + bowl(x), [(0, 1)] * 4, 200, 1.0001)


def noisy_bowl(rng: np.random.Generator, dim: int) -> Task:
    """Its figure is how far the chosen design's true value is above the least."""
    bowl = _bowl(rng, rng.uniform(-0.5, 0.5, dim), 2)

    def fun(x: np.ndarray) -> float:
        return NOISY_LEAST + bowl(x) + 0.05 * rng.standard_normal()

    return Task(fun, [(-1, 1)] * dim, 150, None, {"noisy": True}, bowl)


def wide_bowl(rng: np.random.Generator, dim: int) -> Task:
    bowl = _bowl(rng, rng.uniform(-0.6, 0.6, dim))
    return Task(bowl, [(-1, 1)] * dim, 5 * dim, None, truth=bowl)


def cold_start(rng: np.random.Generator) -> Task:
    centre = rng.uniform(0.2, 0.8, 6)
    bowl = _bowl(rng, centre)

    def fun(x: np.ndarray) -> float:
        return 1 + math.log1p(bowl(x)) + float(np.sum((x - centre) ** 4))

    return Task(fun, [(0, 1)] * 6, 200, 1.0001, truth=lambda: centre)


def warm_start(rng: np.random.Generator) -> Task:
    """`x0` is 1 % of each range from the optimum."""
    task = cold_start(rng)
    return replace(task, keywords={"x0": task.truth() + 0.01 * rng.standard_normal(6)})


SPACES: dict[str, Callable[[np.random.Generator], Task]] = {
    "rising radii": rising_radii,
    "thin layers": thin_layers,
    "ordered integers": ordered_integers,
    "mixture": mixture,
    "materials": materials,
    "shifted materials": lambda rng: materials(rng, 0.1),
    "rotors, when": lambda rng: rotors(rng, True),
    "rotors": lambda rng: rotors(rng, False),
    "failing, NaN": lambda rng: failing(rng, math.nan),
    "failing, 1e10": lambda rng: failing(rng, 1e10),
    "cold start": cold_start,
    "warm start": warm_start,
    "noise, 2": lambda rng: noisy_bowl(rng, 2),
    "noise, 4": lambda rng: noisy_bowl(rng, 4),
    "bowl, 40": lambda rng: wide_bowl(rng, 40),
}
