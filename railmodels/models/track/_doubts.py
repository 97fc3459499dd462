"""Where the readings do not suit the model, and what to do about it."""

from collections.abc import Sized

import numpy as np
import pandas as pd

from railmodels.models.track._cycles import Lines, starts
from railmodels.words import listed, number


def named(sections: pd.Index | pd.Series, text: str) -> list[str]:
    """A sentence about some sections, or none if there are none."""
    return [f"Section{'s' * (len(sections) > 1)} {listed(sections)} {text}."] * bool(len(sections))


def count(items: Sized, noun: str) -> str:
    return f"{len(items):,} {noun}{'s' * (len(items) != 1)}"


def _bend(lines: Lines, slopes: np.ndarray, error: float) -> np.ndarray:
    """The parabola in the residuals: in standard errors, and as the share by which the rate changes in a cycle."""
    bend = slopes[lines.section] * (lines.x**2 - (np.bincount(lines.cycle, lines.x**2) / lines.count)[lines.cycle])
    bent = bend @ lines.residuals / (bend @ bend + 1e-300)
    return bent * np.array([np.sqrt(bend @ bend) / error, 2 * np.sqrt(12 * np.mean(lines.x**2))])


def of_growth(lines: Lines, slopes: np.ndarray, error: float, error_fitted: bool) -> list[str]:
    # The reading that prompts a tamping tends to be too high. Keeping it and dropping it err about equally.
    keep = lines.first | ~np.roll(lines.first & ~starts(lines.section), -1)
    calm = Lines(lines.section[keep], lines.years[keep], lines.sd[keep], lines.first[keep])
    (bent, change), usual = (_bend(lines, slopes, error) + _bend(calm, slopes, error)) / 2, np.median(lines.sd)
    # Wandering shows as a likeness of neighbours, once the unlikeness that fitting itself causes is put back.
    fitting = 1 / lines.count[lines.cycle] + lines.x * np.roll(lines.x, 1) / (lines.xx[lines.section] + 1e-9)
    pairs = (lines.residuals * np.roll(lines.residuals, 1) / max(lines.error(), error) ** 2 + fitting)[~lines.first]
    wanders = lines.error() > 0.9 * error and pairs.mean() > max(0.1, 3.5 / np.sqrt(len(pairs)))
    checks = {
        "The readings do not clearly grow, so the forecasts mean little. Check that sd_mm is a standard deviation, "
        "and give a longer history.": lines.xy.sum() < 3 * error * np.sqrt(lines.xx.sum()),
        f"Growth {'speeds up' if bent > 0 else 'slows down'} between tampings, and the model takes it as steady. So "
        f"limits may be reached {'sooner' if bent > 0 else 'later'} than is forecast: trust only the next few "
        "years, and run this again after each recording.": abs(bent) > 3 and abs(change) > 0.3,
        "The readings wander about their lines, as seasons or a change of recording car would make them. The "
        "intervals are too narrow, so allow more margin.": wanders,
        "The reading error rests on very few readings, so every interval is rough. Give more readings, or "
        "known_reading_error.": error_fitted and lines.freedom < 15,
        f"The usual reading is {number(usual)} mm, where track is mostly between 0.3 and 5 mm. Check that sd_mm is the "
        "standard deviation of the longitudinal level, in mm.": not 0.2 <= usual <= 6,
    }
    return [text for text, holds in checks.items() if holds]


def of_tamping(tampings: pd.DataFrame, error: float, any_marked: bool, recovery_known: bool) -> list[str]:
    fall, found = tampings["before_mm"] - tampings["after_mm"], tampings[tampings["detected"]]
    places = listed(f"{row.section} near {row.date:%Y-%m}" for row in found.itertuples())
    checks = {
        f"The readings fall where no tamping is marked, which was taken as a tamping: {places}. Mark tamped on the "
        "first reading after each one.": any_marked and len(found),
        "No tamping is marked, and the falls that were found are not much greater than the reading error. Others were "
        "probably missed, which makes growth look slower than it is. Add the column tamped.": not any_marked
        and fall.median() < 4 * error,
        f"The file holds {count(tampings, 'tamping')}, too few to fit what tamping recovers, and the policy depends on "
        "that. Give known_recovery.": len(tampings) < 3 and not recovery_known,
        "The marked tampings hardly improve the track. Check that tamped marks the first reading after each one, or "
        "give known_recovery.": not recovery_known and (fall / tampings["before_mm"]).median() < 0.1,
    }
    return [text for text, holds in checks.items() if holds]
