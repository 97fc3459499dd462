import itertools
import math

import numpy as np
import pandas as pd
import pytest

from railmodels.models import grouping


@pytest.fixture(scope="session")
def printed(root):
    return pd.read_csv(root / "data/vatn_rail_industry/table_21_2_bogie_costs.csv")


@pytest.fixture(scope="session")
def bogie(printed):
    """The bogie under a failure model, by default with its three calibrated MTTFs."""

    def make(model, calibrated=True, horizon=15, end="retire"):
        table = printed.copy()
        if calibrated:
            table.loc[[2, 3, 6], "mttf"] = [1.33, 2.22, 10.31]
        return grouping.make_problem(table, setup_cost=3000, horizon=horizon, failure_model=model, end_of_horizon=end)

    return make


@pytest.fixture(scope="session")
def solved(bogie):
    problem = bogie("renewal")
    return problem, grouping.optimise(problem, 13)


@pytest.fixture(scope="session")
def small():
    """A problem from rows of planned_cost, unplanned_cost, mttf, shape, age. The components are a, b, c, ..."""

    def make(*rows, setup_cost=100, horizon=3, present=None, **options):
        table = pd.DataFrame(rows, columns=["planned_cost", "unplanned_cost", "mttf", "shape", "age"])
        table["component"] = list("abcdefghijklmnopqrstuvwxyz"[: len(rows)])
        table["present_interval"] = present
        return grouping.make_problem(table, setup_cost=setup_cost, horizon=horizon, **options)

    return make


@pytest.fixture(scope="session")
def random_rows():
    """Seeded components, some overdue, some not wearing out, some dearer to maintain than to let fail."""

    def make(count, seed):
        rng = np.random.default_rng(seed)
        unplanned, mttf = rng.uniform(1000, 9000, count), rng.uniform(1, 4, count)
        planned = unplanned * rng.choice([0.03, 0.05, 0.1, 0.2, 0.3, 1.2], count)
        shape = rng.choice([0.7, 1.6, 2, 2.5, 3, 3.5, 5, 9], count)
        return np.column_stack([planned, unplanned, mttf, shape, mttf * rng.choice([0, 0.2, 0.5, 1.4], count)])

    return make


@pytest.fixture(scope="session")
def simulate():
    return _simulate


def _simulate(problem, plan, runs, seed):
    """The cost of each run. A component starts new at minus its age, and failures before time 0 are not charged."""
    rng, jobs = np.random.default_rng(seed), plan.jobs
    costs = np.full(runs, problem.setup_cost * jobs["time"].nunique())
    for i, name in enumerate(problem.names):
        shape = problem.shape[i]
        scale, times = problem.mttf[i] / math.gamma(1 + 1 / shape), jobs["time"][jobs["component"] == name]
        costs += problem.planned_cost[i] * len(times)
        for start, end in itertools.pairwise([-problem.age[i], *times, problem.horizon]):
            time = np.full(runs, start)
            while (time < end).any():
                if problem.failure_model == "renewal":
                    time = time + scale * rng.weibull(shape, runs)
                else:
                    time = start + scale * (((time - start) / scale) ** shape + rng.exponential(size=runs)) ** (
                        1 / shape
                    )
                costs += problem.unplanned_cost[i] * ((time >= 0) & (time < end))
    return costs
