"""Lifetime fits and best ages, against the peer libraries, and a million records through the notebook.

All data is simulated, and every library gets the same arrays in the same run. Times are the best of several calls
after a first one. The peers' fits also compute a covariance, so ours is timed with its confidence intervals. Errors
are relative to roots found with mpmath (ages) or to the likelihood equation solved with exact sums (fits). ReLife's
array form takes one lifetime and many costs, so that is the case compared, with a scale and costs at which all its
roots converge, which is also when it is fastest. Ours is also timed with many lifetimes.
Coverage is the share of small samples whose 95% interval holds the planted shape. The notebook runs through
`railmodels run`, figures included, and its memory is that of the whole process tree.
"""

import json
import math
import tempfile
import warnings
from functools import partial
from pathlib import Path

import lifelines
import mpmath
import numpy as np
import pandas as pd
import surpyval
from bench_regret_lifetimes import sample
from harness import best_time, measure, report
from relife.lifetime_models import Weibull as ReLifeWeibull
from relife.policies import AgeReplacementPolicy
from scipy import optimize, stats

from railmodels.numerics.candidates import fit_compound
from railmodels.numerics.fitting import fit_weibull
from railmodels.numerics.records import Records
from railmodels.numerics.replacement import best_weibull_ages

SHAPE, SCALE = 2.5, 1000.0


def censored(size, seed=1):
    rng = np.random.default_rng(seed)
    life, end = SCALE * rng.weibull(SHAPE, size), rng.uniform(0, 2.5 * SCALE, size)
    return np.minimum(life, end), life <= end


def fits():
    time, event = censored(100_000)
    logs = np.log(time / SCALE)

    def score(k):
        power = np.exp(k * logs)
        return 1 / k + math.fsum(logs[event]) / event.sum() - math.fsum(power * logs) / math.fsum(power)

    def ours():
        fit = fit_weibull(time, event)
        return fit.lifetime.shape, fit.intervals

    shapes = {
        "railmodels": lambda: ours()[0],
        "surpyval": lambda: surpyval.Weibull.fit(time, c=(~event).astype(int)).params[1],
        "lifelines": lambda: lifelines.WeibullFitter().fit(time, event).rho_,
        "scipy.stats": lambda: stats.weibull_min.fit(stats.CensoredData.right_censored(time, ~event), floc=0)[0],
    }
    exact, seconds = optimize.brentq(score, 1, 5, xtol=1e-15), {}
    print("A Weibull fit to 100,000 censored records")
    for name, shape in shapes.items():
        error = abs(shape() / exact - 1)
        seconds[name] = best_time(shape, 1 if name in ("lifelines", "scipy.stats") else 7)
        report(name, 1e3 * seconds[name], "ms")
        report(f"{name}: error in the shape", error)
    ours_seconds = seconds.pop("railmodels")
    report("speed-up over the fastest peer", min(seconds.values()) / ours_seconds, "x", at_least=5)


def precise_age(shape, failure_cost, near):
    """The unit-scale root in 30 digits. One Newton step from `near` squares its error, and a second confirms it."""
    k, t = mpmath.mpf(shape), mpmath.mpf(near)
    for _ in range(2):
        total = t**k
        service = t * mpmath.exp(-total) * mpmath.hyp1f1(1, 1 + 1 / k, total)
        excess = k * total / t * service + mpmath.expm1(-total) - 1 / (mpmath.mpf(failure_cost) - 1)
        step = excess / (k * (k - 1) * total / t**2 * service)
        t -= step
    assert abs(step / t) < 1e-15
    return float(t)


def ages():
    rng = np.random.default_rng(2)
    easy, wide, shapes = rng.uniform(5, 10, 10_000), rng.uniform(2, 50, 10_000), rng.uniform(1.05, 8, 10_000)

    def relife(scale, costs):
        policy = AgeReplacementPolicy(ReLifeWeibull(SHAPE, 1 / scale))
        return np.ravel(policy.compute_optimal_ar(cf=costs, cp=np.ones_like(costs)))

    def ours(shape, scale, costs):
        return best_weibull_ages(shape, scale, 1, costs).age

    def error(found, shape, costs):
        with mpmath.workdps(30):
            exact = np.vectorize(precise_age)(shape, costs, ours(shape, 1, costs))
        return np.abs(np.array(found) / exact - 1).max(axis=1)

    print("10,000 best ages: one lifetime of scale 1, failure costs 5 to 10 times the planned cost")
    errors = error([ours(SHAPE, 1, easy), relife(1, easy)], SHAPE, easy)
    mine, theirs = best_time(lambda: ours(SHAPE, 1, easy), 20), best_time(lambda: relife(1, easy), 7)
    report("railmodels", 1e3 * mine, "ms")
    report("ReLife", 1e3 * theirs, "ms")
    report("speed-up over ReLife", theirs / mine, "x", at_least=5)
    report("railmodels: greatest error", errors[0], at_most=1e-9)
    report("ReLife: greatest error", errors[1])
    missed = ~(np.abs(relife(SCALE, easy) / ours(SHAPE, SCALE, easy) - 1) < 0.01)
    report("ReLife at scale 1,000: ages out by more than 1%", missed.sum())
    print("10,000 best ages: shapes 1.05 to 8, scale 1,000, failure costs 2 to 50 times the planned cost")
    report("railmodels", 1e3 * best_time(lambda: ours(shapes, SCALE, wide), 20), "ms")
    report("railmodels: greatest error", error([ours(shapes, SCALE, wide) / SCALE], shapes, wide)[0], at_most=1e-9)


def coverage(samples=200):
    print(f"Coverage of the shape's 95% interval in {samples} samples of 8 units (standard error about 2 points)")
    held = []
    for seed in range(samples):
        time, event = censored(8, seed)
        if event.sum() >= 2:
            ours = fit_weibull(time, event).intervals["shape"]
            peer = surpyval.Weibull.fit(time, c=(~event).astype(int)).param_cb("beta")
            held.append([low < SHAPE < high for low, high in (ours, peer)])
    for name, share in zip(("railmodels", "surpyval"), np.mean(held, axis=0), strict=True):
        report(name, 100 * share, "%")


def mixtures(samples=6):
    """SurPyval's time is the better of its two EM methods, and its likelihood the higher."""
    print(f"A two-Weibull mixture on {samples} samples of 200 units with early failures or a weak batch")
    ours, theirs, gains = [], [], []
    for seed in range(samples):
        _, table, _ = sample(("early failures", "a weak batch")[seed % 2], seed)
        time, event, found = table["time"].to_numpy(), table["event"].to_numpy(), []

        def peer(em, time=time, event=event, found=found):
            found.append(surpyval.MixtureModel.fit(time, c=1 - event, dist=surpyval.Weibull, m=2, em=em).log_likelihood)

        def fit(time=time, event=event):
            return fit_compound(Records.of(time, event)).log_likelihood

        ours.append(best_time(fit, 3))
        theirs.append(min(best_time(partial(peer, em), 1) for em in ("plain", "squarem")))
        gains.append(fit() - max(found))
    report("railmodels, median", 1e3 * np.median(ours), "ms")
    report("surpyval, median", 1e3 * np.median(theirs), "ms")
    report("speed-up, in all", sum(theirs) / sum(ours), "x", at_least=5)
    report("log-likelihood above surpyval's, at least", min(gains), at_least=-1e-6)
    report("log-likelihood above surpyval's, at most", max(gains))


def hard_records(size):
    """1,000 groups; half of the units enter late, and half of the failures are found at an inspection."""
    rng = np.random.default_rng(3)
    entry = np.where(rng.random(size) < 0.5, rng.uniform(0, SCALE / 2, size), 0)
    life = SCALE * ((entry / SCALE) ** SHAPE + rng.exponential(size=size)) ** (1 / SHAPE)
    step = rng.uniform(50, 200, size)
    end = entry + step * rng.integers(1, 15, size)
    found = (life <= end) & (rng.random(size) < 0.5)
    seen = np.where(found, entry + step * np.floor((life - entry) / step), np.nan)
    time = np.where(found, seen + step, np.minimum(life, end))
    group = np.char.add("class ", rng.integers(1000, size=size).astype(str))
    return pd.DataFrame(
        {"time": time, "event": 1 * (life <= end), "entry": entry, "last_seen_ok": seen, "group": group}
    )


def plain_records(size):
    time, event = censored(size)
    return pd.DataFrame({"time": time, "event": 1 * event})


def field_records(size, groups):
    """One unit in ten fails early, so that the Weibull is wrong in every group."""
    rng = np.random.default_rng(4)
    life = np.where(rng.random(size) < 0.1, rng.exponential(SCALE / 25, size), SCALE * rng.weibull(4, size))
    end = rng.uniform(0, 2.5 * SCALE, size)
    return pd.DataFrame({"time": np.minimum(life, end), "event": 1 * (life <= end), "group": np.arange(size) % groups})


def notebook():
    print("Records through notebook 07")
    with tempfile.TemporaryDirectory() as folder:
        path, out = Path(folder, "records.csv"), Path(folder, "out")

        def run(label, records, model):
            records.to_csv(path, index=False, float_format="%.9g")
            seconds, peak = measure("-m", "railmodels", "run", "fit_lifetimes", "-p", "records", path, "--out", out)
            results = json.loads((out / "results.json").read_text())
            assert results["model"] == model and (model != "Weibull" or abs(results["shape"] - SHAPE) < 0.05)
            report(label, seconds, "s", at_most=30)
            report(f"{label}: memory", peak, "MB", at_most=1000)
            return seconds

        tenth = run("100,000 censored records", plain_records(100_000), "Weibull")
        run("100,000 with early failures, in 2,000 groups", field_records(100_000, 2_000), "Weibull mixture")
        seconds = run("1,000,000 censored records", plain_records(1_000_000), "Weibull")
        report("time for ten times the records", seconds / tenth, "x", at_most=10)
        run("1,000,000 with intervals, late entry and 1,000 groups", hard_records(1_000_000), "Weibull")


def main():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the peers warn freely
        fits()
        ages()
        coverage()
        mixtures()
    notebook()


if __name__ == "__main__":
    main()
