"""The peers, each stated as its skilled user would.

All work in the unit cube and get each constraint as a number. Their costs are scaled so that the
reference front spans 0 to 1, and BoTorch gets the score's own reference point. `auto` knows
neither.
"""

import warnings
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.stats import qmc

from benchmarks.fronts.tasks import CORNER, Outputs, Task, reference


class Run:
    """A task as the peers see it, with a record of the solves."""

    def __init__(self, task: Task, budget: int) -> None:
        self.task, self.budget = task, budget
        self.lower, self.upper = np.transpose(task.bounds)
        self.ideal, self.nadir = map(np.array, reference(task)[:2])
        self.dim, self.n_costs = len(task.bounds), task.n_objectives
        self.n_constraints = len(task.constraints)
        self.solves: list[Outputs] = []

    def values(self, point: np.ndarray) -> np.ndarray:
        """The scaled costs, and then the constraints, which are at most 0 inside."""
        outputs = self.task.solve(self.lower + np.clip(point, 0, 1) * (self.upper - self.lower))
        self.solves.append(outputs)
        costs = (self.task.costs(outputs) - self.ideal) / (self.nadir - self.ideal)
        return np.append(costs, -self.task.margins(outputs))

    def first_points(self, seed: int) -> np.ndarray:
        return qmc.LatinHypercube(self.dim, seed=seed).random(2 * (self.dim + 1))


def nsga2(run: Run, seed: int, population: int) -> None:
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.problem import Problem
    from pymoo.optimize import minimize

    class Stated(Problem):
        def _evaluate(self, points, out, *_args, **_keywords) -> None:
            out["F"], out["G"] = np.hsplit(np.array(list(map(run.values, points))), [run.n_costs])

    problem = Stated(n_var=run.dim, n_obj=run.n_costs, n_ieq_constr=run.n_constraints, xl=0, xu=1)
    minimize(problem, NSGA2(population), ("n_eval", run.budget), seed=seed)


def optuna_gp(run: Run, seed: int) -> None:
    """Its defaults, without noise. It standardizes the outputs and models each constraint."""
    import optuna

    def objective(trial) -> list[float]:
        values = run.values(np.array([trial.suggest_float(f"u{j}", 0, 1) for j in range(run.dim)]))
        for i, excess in enumerate(values[run.n_costs :]):
            trial.set_constraint(f"g{i}", float(excess))
        return values[: run.n_costs].tolist()

    optuna.logging.set_verbosity(optuna.logging.CRITICAL)
    sampler = optuna.samplers.GPSampler(seed=seed, deterministic_objective=True)
    study = optuna.create_study(sampler=sampler, directions=["minimize"] * run.n_costs)
    study.optimize(objective, n_trials=run.budget)


def egobox_search(run: Run, seed: int, strategy: str) -> None:
    """The strategy's criterion, times the chance that the design is feasible.

    On tuning seeds its default strategy, EHVI, its default kernel, and SLSQP for the criterion all
    did worse.
    """
    import egobox

    first = run.first_points(seed)
    egobox.Belfegor(
        [[0.0, 1.0]] * run.dim,
        n_obj=run.n_costs,
        n_cstr=run.n_constraints,
        x_doe=first,
        moo_config=egobox.MooConfig(strategy=getattr(egobox.MooStrategy, strategy)),
        gp_config=egobox.GpConfig(corr_spec=egobox.CorrelationSpec.MATERN52),
        cstr_infill=run.n_constraints > 0,
    ).minimize(
        lambda points: np.array(list(map(run.values, points))),
        max_iters=run.budget - len(first),
        seed=seed,
    )


def botorch_nehvi(run: Run, seed: int) -> None:
    """qLogNEHVI on one nearly noiseless model per output. A fit starts from the one before it.

    Fewer samples, restarts and iterations would be faster, but would weaken it.
    """
    import torch
    from botorch.acquisition.multi_objective.logei import qLogNoisyExpectedHypervolumeImprovement
    from botorch.acquisition.multi_objective.objective import IdentityMCMultiOutputObjective
    from botorch.fit import fit_gpytorch_mll
    from botorch.models import SingleTaskGP
    from botorch.optim import optimize_acqf
    from botorch.sampling import SobolQMCNormalSampler
    from gpytorch.mlls import ExactMarginalLogLikelihood

    torch.manual_seed(seed)
    points = torch.tensor(run.first_points(seed))
    gains = -torch.tensor(np.array([run.values(point) for point in points.numpy()]))
    box = torch.tensor([[0.0] * run.dim, [1.0] * run.dim], dtype=torch.double)
    limits = [lambda y, i=i: -y[..., i] for i in range(run.n_costs, gains.shape[1])]
    model = None
    while len(points) < run.budget:
        noise = 1e-6 * gains.var(0).clamp_min(1e-12).expand_as(gains)
        before, model = model, SingleTaskGP(points, gains, noise)  # it standardizes the outputs
        if before is not None:
            model.load_state_dict(dict(before.named_parameters()), strict=False)
        fit_gpytorch_mll(ExactMarginalLogLikelihood(model.likelihood, model))
        acquisition = qLogNoisyExpectedHypervolumeImprovement(
            model,
            ref_point=[-CORNER] * run.n_costs,
            X_baseline=points,
            sampler=SobolQMCNormalSampler(torch.Size([128])),
            objective=IdentityMCMultiOutputObjective(list(range(run.n_costs))),
            constraints=limits or None,
            prune_baseline=True,
        )
        options = {"maxiter": 200, "sample_around_best": True}
        point, _ = optimize_acqf(
            acquisition, box, q=1, num_restarts=10, raw_samples=512, options=options
        )
        points = torch.cat([points, point])
        gains = torch.cat([gains, -torch.tensor(run.values(point[0].numpy()))[None]])


class Peer(NamedTuple):
    """The table shows the best of its `variants`, which are further arguments of `search`."""

    search: Callable[..., None]
    packages: tuple[str, ...]
    variants: Sequence[tuple[Any, ...]] = [()]
    budget: int = 100
    seeds: int = 1

    def solves(self, task: Task, seed: int, *variant: Any) -> list[Outputs]:
        run = Run(task, self.budget)
        with warnings.catch_warnings(action="ignore"):
            self.search(run, seed, *variant)
        return run.solves[: self.budget]


PEERS = {
    "nsga2-100": Peer(nsga2, ("pymoo",), [(10,), (20,)], seeds=5),
    "nsga2-1000": Peer(nsga2, ("pymoo",), [(20,), (50,)], budget=1000, seeds=5),
    "egobox": Peer(egobox_search, ("egobox",), [("EIM",), ("PAREGO",)]),
    "optuna-gp": Peer(optuna_gp, ("optuna", "torch")),
    "botorch": Peer(botorch_nehvi, ("botorch", "gpytorch", "torch")),
}
