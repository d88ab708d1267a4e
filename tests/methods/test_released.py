"""A named method keeps the designs that its first release gave for a seed."""

import json
from pathlib import Path

import pytest

import emopt

# The last design of each run below. Never write this file again.
RELEASED = json.loads(Path(__file__).with_name("released.json").read_text())


@pytest.mark.parametrize("method", RELEASED)
def test_a_seed_gives_the_released_designs(method):
    runs = [{}, {"tolerances": {"Ds": 1e-3}, "retries": 1}]
    for keywords, expected in zip(runs, RELEASED[method], strict=True):
        result = emopt.problems.get("wheel-motor").solve(method, max_evals=200, rng=1, **keywords)
        # Another platform's maths library may round differently.
        assert result.history.x[-1] == pytest.approx(expected, rel=1e-9)
