"""Simulated failure logs whose truth is known, for the tests and the regret benchmark."""

import numpy as np
import pandas as pd

from railmodels.models.risk import Penalties, analyse_log

START, REPAIR, PLANNED = pd.Timestamp("2021-01-01"), 4000, 500


def as_log(unit, day, days):
    kept = (day >= 0) & (day < days)
    dates = START + pd.to_timedelta(np.floor(day[kept]), "D")
    return pd.DataFrame({"date": dates, "code": "seal", "delay_minutes": 0.0, "unit": (unit[kept] + 1).astype(str)})


def renewals(rng, shape, scale, *, units=40, days=1095, away=0, repeats=0.0, lag=None, examined=0, late=0, share=1.0):
    """Weibull lives, each followed by `away` days in the workshop (a number, or a function of rng and size).

    The share `repeats` of failures is reported again `lag` days later. With `examined`, that `share` of faults waits
    for the unit's next examination, which comes up to `late` days early or late.
    """
    clock, phase, found = np.full(units, -3.0 * scale), rng.uniform(0, examined, units), []
    while clock.min() < days:
        clock = clock + scale * rng.weibull(shape, units)
        if examined:
            due = phase + examined * np.ceil((clock + late - phase) / examined) + rng.uniform(-late, late, units)
            clock = np.where(rng.random(units) < share, due, clock)
        found.append(clock)
        clock = clock + (away(rng, units) if callable(away) else away)
    day, unit = np.ravel(found), np.tile(np.arange(units), len(found))
    again = rng.random(day.size) < repeats
    lags = lag(rng, again.sum()) if lag else rng.exponential(3, again.sum())
    return as_log(np.r_[unit, unit[again]], np.r_[day, day[again] + lags], days)


def minimal_repair(rng, power, failures, *, units=40, days=1095, joining=0):
    """Units whose mean count grows as age^power, to `failures` each. They join the fleet over `joining` days."""
    unit = np.repeat(np.arange(units), rng.poisson(failures, units))
    return as_log(unit, rng.uniform(0, joining, units)[unit] + days * rng.random(unit.size) ** (1 / power), days)


def analyse(log, **options):
    return analyse_log(log, Penalties(0, 0, 0), REPAIR, PLANNED, **options)
