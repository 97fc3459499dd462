"""A programme as tables and sentences: the first year's jobs, and the forecast for the later years."""

import math
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from railmodels.models.rail._rule import _SAVED, Outcome
from railmodels.models.rail._sections import carried
from railmodels.models.rail._track import Track
from railmodels.models.rail.model import ACTIONS, GRIND, NOTHING, RENEW
from railmodels.words import listed, number

if TYPE_CHECKING:
    from railmodels.models.rail.programme import Programme

_REASONS = ("scrap", "damaged", "traffic limit", "dear to put off", "shares a visit", "brought forward", "forecast")
_FORECAST = len(_REASONS) - 1


def tables(track: Track, outcome: Outcome, limits: np.ndarray, short: np.ndarray) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The jobs, and a row a year.

    A later job is listed in the year by which it is more likely than not to have been done, or in the first year
    after that with room for it.
    """
    count = len(track.km)
    owed, parts, totals = np.zeros((2, count)), [], []
    for year, chances in enumerate(outcome.chances):
        action = outcome.first.copy() if year == 0 else np.zeros(count, np.int8)
        owed += chances - [action == RENEW, action == GRIND]
        firm = action != NOTHING
        _forecast(track, action, owed, limits + short[year])
        shares = track.lines.shares(action == RENEW) + track.lines.shares(action == GRIND)
        cost = track.price[action, np.arange(count)] + track.mobilisation * shares
        reason, delay = _reasons(track, outcome, shares) if year == 0 else (0, np.nan)
        part = pd.DataFrame(
            {"year": year + 1, "action": action, "cost": cost, "delay_cost": np.where(firm, delay, np.nan)}
        )
        part["reason"] = np.where(firm, reason, _FORECAST)
        part["worth"] = (part["delay_cost"] / np.maximum(cost, 1e-9)).astype(np.float32)
        parts.append(part[action != NOTHING].sort_values(["reason", "worth"], ascending=[True, False], kind="stable"))
        totals.append((year + 1, cost.sum(), track.km[action == GRIND].sum(), round(shares.sum())))

    found = pd.concat(parts)
    sections = track.sections.iloc[found.index]
    jobs = pd.DataFrame({"year": found["year"].to_numpy(), "section": sections["section"].to_numpy()})
    jobs["action"], jobs["cost"] = np.array(ACTIONS)[found["action"]], found["cost"].to_numpy()
    jobs["length_km"], jobs["reason"] = track.km[found.index], np.array(_REASONS)[found["reason"]]
    jobs["delay_cost"] = found["delay_cost"].to_numpy()
    jobs["list_row"] = track.lines.order[found.index] + 1
    years = pd.DataFrame(totals, columns=["year", "listed_cost", "listed_km_ground", "listed_visits"])
    years[["expected_cost", "expected_km_ground"]] = outcome.used
    years["compulsory_cost"] = outcome.forced[:, 0]
    years[["shortfall", "shortfall_km"]] = short
    return carried(jobs, sections), years


def _forecast(track: Track, action: np.ndarray, owed: np.ndarray, limits: np.ndarray) -> None:
    """Add the likeliest jobs to `action` while they fit, and take them from the expected numbers `owed`."""
    visits = sum(track.lines.opens(action == job).sum() for job in (RENEW, GRIND))
    money = limits[0] * (1 + 1e-12) - track.price[action, np.arange(len(action))].sum() - track.mobilisation * visits
    km = limits[1] * (1 + 1e-12) - track.km[action == GRIND].sum()
    jobs = np.where((owed[0] >= 0.5) | (owed[0] > owed[1]), RENEW, GRIND)
    likely = np.maximum(owed.sum(axis=0), owed[0]).round(9)
    due = np.flatnonzero((likely >= 0.5) & (action == NOTHING))
    for row in due[np.argsort(-likely[due], kind="stable")]:
        job = jobs[row]
        cost = track.price[job, row] + track.mobilisation * (not track.lines.touches(row, action, job))
        if cost <= money and (job == RENEW or track.km[row] <= km):
            action[row], money, km = job, money - cost, km - track.km[row] * (job == GRIND)
            owed[job - 1, row] -= 1
    np.minimum(owed, 1.5, out=owed)  # a rail that needs several jobs a year is listed once


def _reasons(track: Track, outcome: Outcome, shares: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Why each job of the first year is done, and what putting it off for a year would cost if that is allowed."""
    height, width, layer = track.start
    wait, done = outcome.first_regrets[0], np.take_along_axis(outcome.first_regrets, outcome.first[None], axis=0)[0]
    forced = np.isinf(wait)
    delay = np.where(forced, np.nan, wait - np.where(forced, 0, done))
    scrap = (height == track.heights - 1) | (width == track.widths - 1)
    shared = _SAVED * track.mobilisation * (shares < 1)  # waiting also loses the place in this visit
    tests = [scrap, layer == track.layers - 1, forced, delay > 0, delay + shared > 0]
    return np.select(tests, range(len(tests)), len(tests)), delay + shared


def advice(programme: "Programme", currency: str) -> list[str]:
    def money(amount: float) -> str:
        return f"{number(amount)} {currency}"

    jobs, years = programme.jobs, programme.years
    if years.empty:
        return ["Do the jobs of the work list, in the order of their priority."]
    now = jobs[(jobs["year"] == 1) & (jobs["reason"] != _REASONS[_FORECAST])]
    work = [
        f"{action} {number(rows['length_km'].sum())} km ({len(rows):,} {'section' if len(rows) == 1 else 'sections'})"
        for action, rows in now.groupby("action")
    ]
    said = [f"This year, {listed(work)}, for {money(now['cost'].sum())}." if work else "Plan no work this year."]
    if (forced := now["reason"].isin(_REASONS[:3])).any():
        said.append(
            "All of it is compulsory."
            if forced.all()
            else f"Of that, {money(now['cost'][forced].sum())} is compulsory."
        )
    if (reserve := years["expected_cost"].iloc[0] - now["cost"].sum()) > 1e-6 * years["expected_cost"].iloc[0]:
        said.append(f"Keep {money(reserve)} more for rails that become damaged or scrap during the year.")
    if len(years) > 1:
        said.append(
            f"Expect to spend {money(years['expected_cost'].sum())} in {len(years)} years. The later years are a "
            "forecast: plan again after each inspection."
        )
    if math.isfinite(programme.cost) and programme.cost > 0:
        short = bool(years[["shortfall", "shortfall_km"]].any(axis=None))
        gap = 100 * (1 - programme.bound / programme.cost)
        said.append(f"The network's expected discounted cost, all later years included, is {money(programme.cost)}.")
        if gap > 1e-4:
            limits = "limits and shortfall" if short else "limits"
            said[-1] += f" No plan within the same {limits} can save more than {number(gap, 2)}% of that."
    if programme.saving > 3 * programme.standard_error and programme.saving > 0:
        said.append(f"The programme saves {number(programme.saving, 2)} {currency} against doing only compulsory work.")
    return said
