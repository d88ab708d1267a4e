import itertools
import math
import sqlite3
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import numpy as np
import pytest
from evaluation.solvers import BOX, PATIENCE, Counted, bowl, jittery, methods, same_run
from scipy.optimize import NonlinearConstraint

import emopt
from emopt._run import rejudge


def query(journal, statement):
    with closing(sqlite3.connect(journal)) as db, db:
        return db.execute(statement).fetchall()


def replayed(journal):
    """Whether the latest run rebuilt the search, and didn't start another."""
    return query(journal, "SELECT adopted FROM runs ORDER BY id")[-1] == (0,)


def interrupt(fun, stop, *arguments, **keywords):
    counted = Counted(fun, stop)
    with pytest.raises(emopt.Interrupted):
        emopt.minimize(counted, *arguments, **keywords)
    return counted.designs


def patchy(x):
    return math.nan if x[1] > 4 else bowl(x)


@pytest.mark.parametrize("method", methods())
def test_an_interrupted_run_ends_where_a_whole_one_does(method, journal):
    study = {"max_evals": 130, "rng": 4, "x0": [[1, 1, 1], [2, 0, 2]]}
    designs = []
    for stop in (1, 0, 21, 85):
        designs += interrupt(patchy, stop, BOX, method, journal=journal, **study)
    rest = Counted(patchy)
    result = emopt.minimize(rest, BOX, method, journal=journal, **study)
    assert same_run(result, emopt.minimize(patchy, BOX, method, **study))
    assert designs + rest.designs == list(map(tuple, result.history.x))
    assert same_run(result, emopt.minimize(Counted(stop=0), BOX, method, journal=journal, **study))
    assert same_run(result, emopt.load(journal))


@pytest.mark.parametrize("method", methods())
def test_a_larger_budget_extends_a_finished_run(method, journal):
    minimize = lambda fun, budget: emopt.minimize(  # noqa: E731
        fun, BOX, method, max_evals=budget, rng=5, journal=journal, vectorized=True
    )
    first, rows = minimize(bowl, 107), []
    second = minimize(lambda x: rows.extend(x) or bowl(x), 190)
    assert (second.nfev, len(rows)) == (190, 83)
    assert np.array_equal(second.history.x, [*first.history.x, *rows])
    assert same_run(second, minimize(Counted(stop=0), 190)) and replayed(journal)


@pytest.mark.parametrize("method", methods())
def test_an_asynchronous_search_is_rebuilt_as_it_was(method, journal):
    study = {"max_evals": 130, "rng": 4, "journal": journal, "asynchronous": True}
    with ThreadPoolExecutor(5) as threads:
        stopped = emopt.minimize(
            jittery(), BOX, method, workers=threads, callback=lambda r: r.nfev > 30, **study
        )
        rest = Counted(jittery())
        result = emopt.minimize(rest, BOX, method, workers=threads, **study)
    again = emopt.minimize(Counted(stop=0), BOX, method, **study)
    assert (result.nfev, len(rest.designs)) == (130, 130 - stopped.nfev)
    assert same_run(again, result) and replayed(journal)
    np.testing.assert_equal(again.diagnostics, result.diagnostics)


@pytest.mark.parametrize("before", [False, True])
@pytest.mark.parametrize("after", [False, True])
def test_designs_that_were_being_solved_are_solved_next(before, after, journal):
    study = {"max_evals": 60, "rng": 1, "journal": journal}
    calls, ended, hung = itertools.count(), threading.Event(), []

    def solve(x):
        call = next(calls)
        if call == 22:
            hung.append(tuple(x))
            ended.wait(PATIENCE)
        if call == 35:
            raise KeyError("a bug")
        return bowl(x)

    with ThreadPoolExecutor(3) as threads:
        with pytest.raises(KeyError):
            emopt.minimize(solve, BOX, "pso", workers=threads, asynchronous=before, **study)
        ended.set()
    stored, rest = emopt.load(journal), Counted()
    result = emopt.minimize(rest, BOX, "pso", asynchronous=after, **study)
    assert hung[0] in rest.designs[:4] and replayed(journal)
    assert sorted([*map(tuple, stored.history.x), *rest.designs]) == sorted(
        set(map(tuple, result.history.x))
    )
    assert result.nfev == 60 and same_run(result, emopt.minimize(rest, BOX, "pso", **study))
    if not (before or after):
        assert same_run(result, emopt.minimize(bowl, BOX, "pso", max_evals=60, rng=1))


def test_a_smaller_budget_is_kept_though_designs_were_out(journal):
    emopt.minimize(bowl, BOX, "pso", max_evals=10, journal=journal)
    query(journal, "DELETE FROM solves WHERE id > 7 AND id < 10")
    query(journal, "UPDATE solves SET id = 8 WHERE id = 10")
    assert emopt.minimize(bowl, BOX, "pso", max_evals=9, journal=journal).nfev == 9


MIXED = {
    "gap": emopt.Real(1e-4, 1e-2, log=True),
    "width": emopt.Real(-0.3, 0.3, step=0.1),
    "turns": emopt.Integer(-3, 400),
    "steel": emopt.Choice(["M19", None, (1, 2), np.sin]),
    "wire": emopt.Choice([0.5, 2, 1.25]),
    "fixed": (3, 3),
}


def actuator(gap, width, turns, steel, wire, fixed):
    return {"force": turns * gap + width + (steel is None), "mass": turns * wire}


@pytest.mark.parametrize(
    ("fun", "bounds", "keywords"),
    [
        (actuator, MIXED, {"objective": "force", "constraints": ["mass <= 100", "force >= 0"]}),
        (actuator, MIXED, {"objective": lambda o: o["force"] * o["mass"]}),
        (bowl, BOX, {"constraints": NonlinearConstraint(lambda x: x[:2], 1, 2)}),
        (bowl, BOX, {"valid": lambda x: x[0] > x[1]}),
        (bowl, [emopt.Integer(0, 2)] * 2, {"cache": False}),
        (bowl, BOX, {"history": False, "cache": False}),
        (bowl, BOX, {"tolerances": 0.1}),
    ],
)
def test_every_kind_of_study_continues_exactly(fun, bounds, keywords, journal):
    study = {"max_evals": 80, "rng": 4, **keywords}
    for stop in (27, 41):
        interrupt(fun, stop, bounds, "pso", journal=journal, **study)
    rest = Counted(fun)
    result = emopt.minimize(rest, bounds, "pso", journal=journal, **study)
    whole = emopt.minimize(fun, bounds, "pso", **study)
    assert same_run(result, whole) and len(rest.designs) == whole.nfev - 68
    assert (result.params, result.robust) == (whole.params, whole.robust)
    loaded = emopt.load(journal)
    assert (loaded.fun, loaded.margins, loaded.robust) == (whole.fun, whole.margins, whole.robust)


def test_a_run_without_a_seed_takes_the_journals(journal):
    interrupt(bowl, 25, BOX, "pso", max_evals=50, journal=journal)
    result = emopt.minimize(bowl, BOX, "pso", max_evals=50, journal=journal)
    ((seed,),) = query(journal, "SELECT DISTINCT seed FROM runs")
    assert same_run(result, emopt.minimize(bowl, BOX, "pso", max_evals=50, rng=int(seed)))


def test_a_reached_target_needs_no_more_solves(journal):
    first = emopt.minimize(bowl, BOX, "pso", rng=1, target=5, journal=journal)
    again = emopt.minimize(Counted(stop=0), BOX, "pso", rng=1, target=5, journal=journal)
    assert same_run(first, again) and again.message == "The target is reached."


def coil(gap, turns):
    return {"force": turns / gap, "mass": turns * gap}


COIL = {
    "bounds": {"gap": (1, 2), "turns": emopt.Integer(1, 100)},
    "method": "pso",
    "objective": "force",
    "constraints": "mass <= 90",
    "rng": 1,
}


@pytest.mark.parametrize(
    "change",
    [
        {"constraints": "mass <= 30"},
        {"objective": lambda o: o["force"] - o["mass"]},
        {"bounds": {"gap": (0.5, 2), "turns": (1, 200)}},
        {"bounds": {"turns": emopt.Integer(1, 100), "gap": (1, 2)}},
        {"options": {"n_particles": 7}},
        {"rng": 2},
        *({"method": method} for method in methods() if method != "pso"),
    ],
    ids=lambda change: "-".join(change),
)
def test_a_changed_study_uses_the_stored_solves(change, journal):
    first = emopt.maximize(coil, max_evals=45, journal=journal, vectorized=True, **COIL)
    fun = Counted(coil)
    second = emopt.maximize(fun, max_evals=60, journal=journal, **COIL | change)
    assert (second.nfev, len(fun.designs)) == (60, 15)
    assert np.array_equal(second.history["force"][:45], first.history["force"])
    assert len(set(zip(second.history["gap"], second.history["turns"], strict=True))) == 60
    assert second.fun <= second.history.best[-1] == emopt.load(journal).history.best[-1]


def test_a_tighter_limit_judges_the_stored_solves_again(journal):
    study = {"max_evals": 50, "journal": journal, **COIL}
    first = emopt.maximize(coil, **study).history
    second = emopt.maximize(Counted(stop=0), **study | {"constraints": "mass <= 30"})
    assert second.fun == first["force"][first["mass"] <= 30].max() == emopt.load(journal).fun


@pytest.mark.parametrize("method", ["pso", "ica", "tabu"])
def test_a_new_search_builds_on_the_best_stored_solve(method, journal):
    study = {"fun": lambda x: (x**2).sum(axis=1), "bounds": [(-5, 9)] * 20, "vectorized": True}
    emopt.minimize(method="mica", x0=[0.1] * 20, max_evals=1, rng=1, journal=journal, **study)
    result = emopt.minimize(method=method, max_evals=400, journal=journal, **study)
    fresh = emopt.minimize(method=method, max_evals=400, rng=1, **study)
    assert result.history.fun[1:].min() < fresh.fun / 2


def test_a_changed_study_continues_exactly_too(journal, tmp_path):
    emopt.maximize(coil, max_evals=30, journal=journal, **COIL)
    (tmp_path / "copy.db").write_bytes(journal.read_bytes())
    study = COIL | {"method": "ipso", "constraints": "mass <= 30", "max_evals": 90}
    with pytest.raises(emopt.Interrupted):
        emopt.maximize(Counted(coil, 33), journal=journal, **study)
    result = emopt.maximize(coil, journal=journal, **study)
    assert same_run(result, emopt.maximize(coil, journal=tmp_path / "copy.db", **study))


def test_a_mistaken_call_that_solved_nothing_leaves_the_search_as_it_was(journal):
    interrupt(bowl, 30, BOX, "pso", max_evals=60, rng=1, journal=journal)
    interrupt(bowl, 0, [(0, 1)] * 3, "ica", max_evals=900, rng=2, journal=journal)
    result = emopt.minimize(bowl, BOX, "pso", max_evals=60, journal=journal)
    assert same_run(result, emopt.minimize(bowl, BOX, "pso", max_evals=60, rng=1))


def test_solves_outside_narrower_bounds_count_but_cannot_win(journal):
    first = emopt.minimize(bowl, BOX, "pso", max_evals=40, rng=1, journal=journal)
    fun = Counted()
    second = emopt.minimize(fun, [(2, 5), *BOX[1:]], "pso", max_evals=50, journal=journal)
    assert (second.nfev, len(fun.designs)) == (50, 10) and second.history.x[:, 0].min() >= 2
    loaded = emopt.load(journal)
    assert loaded.fun == second.fun > first.fun and len(loaded.history) == 50
    assert emopt.minimize(fun, BOX, "pso", max_evals=50, journal=journal).fun == first.fun


def test_designs_that_differ_in_the_last_bit_are_not_solved_again(journal):
    """As after a move to a machine with another maths library."""
    emopt.minimize(bowl, BOX, "pso", max_evals=50, rng=1, journal=journal)
    query(
        journal,
        """UPDATE solves SET design = json_set(design, '$."x[0]"',
        json_extract(design, '$."x[0]"') * 0.999999999999) WHERE id > 20""",
    )
    stored, fun = emopt.load(journal).history.x, Counted()
    result = emopt.minimize(fun, BOX, "pso", max_evals=70, rng=1, journal=journal)
    assert (result.nfev, len(fun.designs)) == (70, 20) and not replayed(journal)
    assert np.abs(stored[:, None] - fun.designs).max(axis=2).min() > 1e-6


def test_a_misspelt_objective_costs_no_solve(journal):
    with pytest.raises(KeyError, match="Did you mean 'force'"):
        emopt.maximize(coil, max_evals=10, journal=journal, **COIL | {"objective": "forse"})
    fun = Counted(coil)
    result = emopt.maximize(fun, max_evals=10, journal=journal, **COIL)
    assert len(fun.designs) == 9 and same_run(result, emopt.maximize(coil, max_evals=10, **COIL))


def test_a_solve_that_showed_up_a_bug_does_not_block_the_journal(journal):
    calls = itertools.count()

    def buggy(**design):
        return coil(**design) if next(calls) < 5 else {"force": 1}

    with pytest.raises(KeyError, match="mass"):
        emopt.maximize(buggy, max_evals=10, journal=journal, **COIL)
    result = emopt.maximize(coil, max_evals=10, journal=journal, **COIL)
    assert (result.nfev, len(result.history)) == (10, 9)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (
            {"bounds": {"gap": (1, 2), "width": (1, 2)}},
            "only the journal has the variables turns; only this run has the variables width",
        ),
        ({"constraints": "loss <= 1"}, "(?s)unknown output 'loss'.*left untouched"),
    ],
)
def test_another_study_is_refused_and_the_file_untouched(change, words, journal):
    emopt.maximize(coil, max_evals=5, journal=journal, **COIL)
    content = journal.read_bytes()
    with pytest.raises(ValueError, match=words):
        emopt.maximize(Counted(stop=0), journal=journal, **COIL | change)
    assert journal.read_bytes() == content and list(journal.parent.iterdir()) == [journal]


def test_an_analysis_of_tolerances_continues(journal):
    keywords = {"bounds": BOX, "max_evals": 33, "rng": 1}
    with pytest.raises(emopt.Interrupted):
        emopt.analyze_tolerances(Counted(stop=20), [1, 1, 1], 0.1, journal=journal, **keywords)
    fun = Counted()
    robust = emopt.analyze_tolerances(fun, [1, 1, 1], 0.1, journal=journal, **keywords)
    assert len(fun.designs) == 13
    assert robust == emopt.analyze_tolerances(bowl, [1, 1, 1], 0.1, **keywords)


@pytest.mark.parametrize("progress", [True, False])
def test_a_replay_shows_its_progress(progress, journal, capsys):
    for shown in (False, progress):
        emopt.minimize(bowl, BOX, "pso", max_evals=5, journal=journal, progress=shown)
    assert ("replaying the journal" in capsys.readouterr().err) == progress


def at_most(limit, column=0):
    return {"type": "ineq", "fun": lambda x: limit - x[column]}


@pytest.mark.parametrize(
    ("before", "after", "most"),
    [
        ([at_most(3)], [at_most(1)], [1, 5]),
        ([at_most(3), at_most(1, 1)], [at_most(1, 1)], [5, 1]),
        ([at_most(1)], ["fun <= 9", at_most(1)], [1, 5]),
        ([], [at_most(1)], [1, 5]),
        (
            [{"type": "ineq", "fun": np.subtract, "args": (0,)}],
            [{"type": "ineq", "fun": lambda x, limit: limit - x[0], "args": (1,)}],
            [1, 5],
        ),
        ([NonlinearConstraint(sum, 0, 9)], [NonlinearConstraint(max, 0, 1)], [1, 1]),
    ],
)
def test_changed_constraint_functions_judge_the_stored_solves_again(before, after, most, journal):
    study = {"bounds": [(0, 5)] * 2, "method": "pso", "max_evals": 80, "journal": journal, "rng": 1}
    first = emopt.maximize(np.sum, constraints=before, **study).history
    for _ in range(2):
        result = emopt.maximize(Counted(stop=0), constraints=after, **study)
        np.testing.assert_array_equal(result.history.feasible, (first.x <= most).all(axis=1))
    assert emopt.load(journal).fun == result.fun


LIMITS = {}


def helper(x):
    return [LIMITS["x"] - v for v in x]


@pytest.mark.parametrize("slow", [False, True])
@pytest.mark.parametrize(
    "function",
    [
        lambda x: helper(x),
        lambda x: [LIMITS["x"] - v for v in x],
        lambda x: np.minimum(helper(x), 0),  # the same as before on most designs
    ],
)
def test_a_constraint_function_may_change_in_any_way(function, slow, journal, monkeypatch):
    monkeypatch.setattr(rejudge, "SLOW", 0 if slow else np.inf)
    study = {"constraints": {"type": "ineq", "fun": function}, "max_evals": 200, "journal": journal}
    monkeypatch.setitem(LIMITS, "x", 0.9)
    assert emopt.maximize(np.sum, [(0, 1)] * 2, "pso", x0=[0, 0], rng=1, **study).x.min() > 0.7
    monkeypatch.setitem(LIMITS, "x", 0.5)
    result = emopt.maximize(Counted(stop=0), [(0, 1)] * 2, "pso", **study)
    np.testing.assert_array_equal(result.history.feasible, (result.history.x <= 0.5).all(axis=1))
    assert result.feasible and result.x.max() <= 0.5 and emopt.load(journal).fun == result.fun


def test_a_slow_constraint_function_is_called_on_two_stored_designs(journal, monkeypatch):
    monkeypatch.setattr(rejudge, "SLOW", 0)
    limit = Counted()
    study = {"constraints": NonlinearConstraint(limit, 0, 1e9), "journal": journal, "rng": 1}
    emopt.minimize(bowl, BOX, "pso", max_evals=10, **study)
    with pytest.warns(UserWarning, match="only on the first and the best"):
        emopt.minimize(bowl, BOX, "pso", max_evals=15, **study)
    assert len(limit.designs) == 15 + 2


@pytest.mark.parametrize("method", ["auto", "pso"])
@pytest.mark.parametrize("killed", [False, True])
def test_a_robust_choice_is_not_kept_for_another_objective(method, killed, journal):
    def solve(x):
        return {"a": (x[0] - 0.1) ** 2, "b": (x[0] - 0.9) ** 2}

    def run(fun, name, budget=80):
        study = {"tolerances": 0.02, "max_evals": budget, "journal": journal, "rng": 1}
        return emopt.minimize(fun, [(0, 1)], method, objective=lambda o: o[name], **study)

    assert run(solve, "a").x[0] < 0.2
    if killed:
        with pytest.raises(emopt.Interrupted):
            run(Counted(stop=0), "b", 90)
    result = run(Counted(stop=0), "b")
    assert result.fun < 0.05 and not result.robust.conclusive


@pytest.mark.parametrize("workers", [1, 2])
def test_a_bug_in_a_constraint_function_costs_no_solve(workers, journal):
    study = {"max_evals": 1, "journal": journal, "workers": workers}
    with pytest.raises(IndexError):
        emopt.minimize(lambda x: x[0], BOX, "pso", constraints=at_most(9, 3), **study)
    assert emopt.minimize(Counted(stop=0), BOX, "pso", constraints=at_most(9), **study).success


class Steel:
    def __init__(self, loss):
        self.loss = loss


@pytest.mark.parametrize(
    ("make", "loss"),
    [
        (Steel, lambda steel: steel.loss),
        (lambda loss: lambda: loss, lambda steel: steel()),
        (lambda loss: np.pad([loss], 1000), lambda steel: steel.sum()),
    ],
)
def test_a_catalogue_of_objects_may_grow(make, loss, journal):
    for losses, solved in (([2, 4], 2), ([8, 2, 4], 1)):
        fun, bounds = Counted(loss), {"steel": emopt.Choice(map(make, losses))}
        result = emopt.minimize(lambda steel, f=fun: f(steel=steel), bounds, journal=journal)
        assert result.fun == loss(result.params["steel"]) == 2 and len(fun.designs) == solved


def test_a_changed_catalogue_of_objects_that_are_alike_is_refused(journal):
    tokens = [object() for _ in range(3)]
    emopt.minimize(lambda x: tokens.index(x[0]), [emopt.Choice(tokens[1:])], journal=journal)
    with pytest.raises(ValueError, match="only by position"):
        emopt.minimize(Counted(stop=0), [emopt.Choice(tokens)], journal=journal)


def test_an_analysis_leaves_a_study_in_its_journal_as_it_was(journal):
    first = emopt.maximize(coil, max_evals=30, journal=journal, **COIL)
    other = {"design": {"gap": 1.5, "turns": 9}, "tolerances": {"gap": 0.1}, "objective": "force"}
    robust = emopt.analyze_tolerances(coil, max_evals=17, journal=journal, **other)
    assert same_run(emopt.load(journal), first)
    fun = Counted(coil)
    second = emopt.maximize(fun, max_evals=40, journal=journal, **COIL)
    assert len(fun.designs) == 10 and replayed(journal) and same_run(emopt.load(journal), second)
    again = emopt.analyze_tolerances(Counted(stop=0), max_evals=17, journal=journal, **other)
    assert again == robust


def test_a_failure_that_is_only_read_from_the_journal_says_so(journal):
    first = emopt.minimize(lambda x: None, BOX, max_evals=4, journal=journal)
    again = emopt.minimize(bowl, BOX, max_evals=4, journal=journal)
    assert "journal" not in first.message and "all 4 solves are from the journal" in again.message
    moved = emopt.minimize(bowl, [(20, 30)] * 3, max_evals=4, journal=journal)
    assert "4 of them don't fit" in moved.message


def test_a_csv_file_does_not_replace_a_journal(journal):
    result = emopt.minimize(bowl, BOX, max_evals=2, journal=journal)
    with pytest.raises(ValueError, match="must not be a journal"):
        result.history.to_csv(journal)
    assert emopt.load(journal).nfev == 2
