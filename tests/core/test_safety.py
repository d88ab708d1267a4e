"""No argument, array or pickle may crash the interpreter; and all SIMD levels agree."""

import inspect
import os
import pickle
import subprocess
import sys
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import emopt
from emopt._api.arguments import open_study, read_task
from emopt._core import (
    descent,
    drive,
    grid,
    kriging,
    ledger,
    limits,
    loop,
    ranking,
    rng,
    signs,
    simd,
)
from emopt.methods._registry import METHODS


def a_loop(method):
    study = open_study(METHODS[method](), read_task([(0, 1)] * 2, 500_000, maximize=False, seed=0))
    return study.proposer


def core_objects():
    loops = [a_loop(name) for name in METHODS]
    process = kriging.Process(np.eye(2), np.zeros(2))
    bounds = limits.Limits([0], [1], [1])
    names = set(emopt.problems.names()) - {"pole-shoe", "lc-ladder", "team35", "team35-2"}
    kernels = [emopt.problems.get(name).function for name in sorted(names)]
    others = [process, [process], bounds, drive.Scoring(1, [0, 0], 1, bounds), rng.Stream(0)]
    region = np.zeros(2), np.eye(2), np.eye(2), np.ones(2)
    others.append(descent.Descent(lambda x: (x[0], x, x, np.eye(2)), *region, [0, 1], [0, 0], 2))
    return [
        *loops,
        *(each.search for each in loops),
        loops[0].grid,
        loops[0].ledger,
        *kernels,
        *others,
    ]


def wrong_values():
    square = np.arange(4.0).reshape(2, 2)
    arrays = [square, square.T, square[0], square[:0], np.full(2, np.nan), np.zeros(20), np.ones(1)]
    arrays += [square.astype(np.float32), square.astype(">f8"), np.broadcast_to(1.0, (20, 2))]
    scalars = [None, True, -1, 0, 1, 2, 3, 2**31, 2**63, -(2**63), 0.01, np.nan, "x", b"x"]
    tickets = [(0, 0, 0, square[0]), (5, 0, 10**6, None), (-1, 0, -1, square[0]), ()]
    return [*arrays, *scalars, *tickets, [], [0], [None], [{}], {}, len]


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_any_call_raises_or_returns():
    choose = np.random.default_rng(0)
    objects, values = core_objects(), wrong_values()
    calls = [type(item) for item in objects] + [drive.run_scalar, drive.run_vectorized]
    calls += [
        drive.run_compiled,
        kriging.predict,
        grid.Grid,
        ledger.Ledger,
        loop.Loop,
        ranking.ranked,
        signs.smoothest,
    ]
    for item in objects:
        members = inspect.getmembers(item, callable) if not isinstance(item, list) else []
        calls += [member for name, member in members if not name.startswith("_")]
    outcomes = {"returned": 0, "raised": 0}
    for _ in range(40_000):
        pool = [values, values, values, objects]
        picked = [pool[k] for k in choose.integers(4, size=choose.integers(6))]
        arguments = [each[choose.integers(len(each))] for each in picked]
        call = calls[choose.integers(len(calls))]
        if call in (drive.run_scalar, drive.run_vectorized, drive.run_compiled):
            arguments[3:] = [0]  # seconds
        try:
            with np.errstate(all="ignore"):
                call(*arguments)
            outcomes["returned"] += 1
        except Exception:
            outcomes["raised"] += 1
    assert min(outcomes.values()) > 1000


@pytest.mark.parametrize("name", METHODS)
def test_wrong_settings_in_the_core_raise_or_run(name):
    kind, (lower, upper, seed, good), _ = pickle.loads(a_loop(name).search.__reduce__()[1][0])
    ran = 0
    for key in good:
        for value in (None, -1, 0, 1, 3, np.nan, np.inf, -1e300, "x", np.full(2, np.nan)):
            with suppress(TypeError, ValueError, OverflowError), np.errstate(all="ignore"):
                search = kind(lower, upper, seed, good | {key: value})
                for _ in range(30):
                    points = search.ask()
                    search.tell(points[:, 0], np.zeros(len(points)))
                assert (points >= 0).all() and (points <= 1).all(), (key, value)
                ran += 1
    assert ran


@settings(max_examples=100)
@given(st.data())
def test_a_damaged_pickle_is_refused(data):
    restore, (payload, seal) = a_loop("mica").search.__reduce__()
    place = data.draw(st.integers(0, len(payload) - 1))
    flipped = payload[:place] + bytes([payload[place] ^ 0x40]) + payload[place + 1 :]
    for damaged in (flipped, payload[:place]):
        with pytest.raises(pickle.UnpicklingError, match="damaged"):
            restore(damaged, seal)


def test_array_layouts_give_the_same_values():
    kernel = emopt.problems.get("rosenbrock", dim=3).function
    designs = np.arange(12.0).reshape(4, 3)
    frozen = designs.copy()
    frozen.flags.writeable = False
    unaligned = np.frombuffer(b"x" + designs.tobytes(), offset=1).reshape(4, 3)
    layouts = [np.asfortranarray(designs), np.repeat(designs, 2, 1)[:, ::2], frozen, unaligned]
    for layout in [*layouts, designs.astype(np.float32), designs.astype(">f8"), designs.tolist()]:
        np.testing.assert_array_equal(kernel.evaluate(layout), kernel.evaluate(designs))


DIGESTS = """
import hashlib, emopt
from emopt._core.simd import LEVEL
from emopt.methods._registry import METHODS
print(LEVEL)
for name in METHODS:
    for problem, dim in (("rosenbrock", 3), ("rastrigin", 13)):
        budget = 25 if name == "auto" else 3000
        result = emopt.problems.get(problem, dim=dim).solve(name, max_evals=budget, rng=1)
        print(name, hashlib.sha256(result.history.x.tobytes()).hexdigest())
"""


def test_every_simd_level_gives_the_same_bits():
    runs = [
        subprocess.Popen(
            [sys.executable, "-c", DIGESTS],
            env=os.environ | {"EMOPT_SIMD": level},
            stdout=subprocess.PIPE,
            text=True,
        )
        for level in simd.LEVELS
    ]
    levels, *cases = zip(*(run.communicate()[0].splitlines() for run in runs), strict=True)
    assert levels[0] == "baseline" and len(cases) == 2 * len(METHODS)
    if len(set(levels)) == 1:
        pytest.skip("this processor has only the baseline level")
    assert [case for case in cases if len(set(case)) > 1] == []
