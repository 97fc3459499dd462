from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, stats

from railmodels.errors import InputError
from railmodels.models import lcc


def triangular(low, peak, high):
    return stats.triang((peak - low) / (high - low), low, high - low)


@pytest.mark.parametrize(("low", "high"), [(6, 20), (10, 15), (None, 15)])
def test_one_range_gives_the_triangular_distribution(project, costs, low, high):
    row = project(cost=10, saving=12 * 1.04, cost_low=low, cost_high=high)
    found = lcc.ratio_uncertainty([row], costs, draws=100_000).iloc[0]
    cost = triangular(low or 10, 10, high)
    assert found["probability_above_1"] == approx(cost.cdf(12), abs=0.005)
    assert found[["ratio_p5", "ratio_p95"]].tolist() == approx(12 / cost.ppf([0.95, 0.05]), rel=0.01)


def test_two_ranges_are_independent(project, costs):
    row = project(cost=10, saving=12, cost_low=8, cost_high=16, maintenance_cost_low=5, maintenance_cost_high=15)
    grid = np.linspace(8, 16, 2001)
    exact = integrate.trapezoid(triangular(8, 10, 16).pdf(grid) * triangular(5, 12, 15).sf(1.04 * grid), grid)
    assert lcc.ratio_uncertainty([row], costs, draws=100_000)["probability_above_1"].item() == approx(exact, abs=0.005)


def test_a_result_does_not_depend_on_the_other_rows(shipped, costs):
    together = lcc.ratio_uncertainty(shipped, costs, (0.03, 0.05)).set_index("project")
    alone = lcc.ratio_uncertainty(shipped.tail(1), costs, (0.03, 0.05)).set_index("project")
    assert together.loc[alone.index].to_numpy() == approx(alone.to_numpy())


def test_a_project_without_ranges_is_not_called_certain(project, costs):
    found = lcc.ratio_uncertainty([project(saving=99)], costs, (0.03, 0.05)).iloc[0]
    assert found["ranges"] == 0 and np.isnan(found["probability_above_1"])
    assert lcc.tornado([project(saving=99)], costs).empty


def test_each_tornado_bar_is_the_ratio_of_the_changed_row(shipped, costs):
    swings = lcc.tornado(shipped, costs, discount_range=(0, 0.08))
    assert len(swings) == 7 and (swings["ratio_at_high"] - swings["ratio_at_low"]).abs().is_monotonic_decreasing
    for bar in swings.to_dict("records"):
        for end in ("low", "high"):
            row, prices = shipped.head(1).copy(), costs
            if bar["input"] == "discount_rate":
                prices = replace(costs, discount_rate=bar[end])
            else:
                row[["cost", "repeat_cost"] if bar["input"] == "cost" else bar["input"]] = bar[end]
            assert bar[f"ratio_at_{end}"] == approx(lcc.rank_projects(row, prices)["benefit_cost_ratio"].item())


def test_bad_requests_are_named(shipped, costs):
    with pytest.raises(InputError, match="Did you mean 'Suburban line: tamping'"):
        lcc.tornado(shipped, costs, "Suburban tamping")
    with pytest.raises(InputError, match="must hold discount_rate"):
        lcc.ratio_uncertainty(shipped, costs, (0.05, 0.06))


def test_a_project_that_may_well_not_pay_is_a_warning(costs, project):
    safe, marginal = project("Safe", 10, 30, cost_high=15), project("Marginal", 10, 11, cost_high=15)
    assert lcc.ratio_uncertainty([safe], costs).attrs["warnings"] == ()
    (warning,) = lcc.ratio_uncertainty([safe, marginal], costs).attrs["warnings"]
    assert "'Marginal' (2" in warning and "Safe" not in warning
