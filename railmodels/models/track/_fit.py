"""The fit: each section's growth, what tamping recovers, and the reading error."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri

from railmodels.errors import InputError, check_number
from railmodels.models.track import _cycles, _doubts
from railmodels.models.track._cycles import Lines
from railmodels.words import listed, summary

YEAR = pd.Timedelta(days=365.25)

_DRAWS = 233  # of each section's rate and level, on a Fibonacci lattice
_QUANTILES = (np.arange(_DRAWS) + 0.5) / _DRAWS
_NORMALS = ndtri(_QUANTILES[np.arange(_DRAWS) * 144 % _DRAWS])
_TAMPING_FALL = 3.3  # standard errors, where no tamping is marked
_ASSUMED_RECOVERY = 0.4
_MOST_SECTIONS = 50_000


class Recovery(NamedTuple):
    """Tamping turns D into `floor` + `kept` × D, with the standard deviation `spread`. All but `kept` are in mm."""

    floor: float
    kept: float
    spread: float

    def after(self, before: float | np.ndarray) -> np.ndarray:
        return np.minimum(self.floor + self.kept * before, before)


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """`readings` has each reading's fitted value and cycle, and `tampings` has D before and after each tamping."""

    sections: pd.Index
    readings: pd.DataFrame
    tampings: pd.DataFrame
    reading_error_mm: float
    recovery: Recovery
    recording_interval: float  # the usual years between two readings of a section
    as_of: pd.Timestamp
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    _rates: np.ndarray  # sections × equally likely draws
    _levels: np.ndarray  # D on the day `as_of`, in the same draws

    @property
    def growth_mm_per_year(self) -> float:
        """The median of the sections' rates."""
        return float(np.median(self._rates[:, _DRAWS // 2]))

    def __repr__(self) -> str:
        values = {"median growth, mm a year": self.growth_mm_per_year, "reading error, mm": self.reading_error_mm}
        title = f"Track quality of {len(self.sections):,} sections"
        return summary(title, values | {"tampings": len(self.tampings)}, self.warnings)


def fit(
    geometry: pd.DataFrame,
    as_of: str | pd.Timestamp | None = None,
    known_reading_error: float | None = None,
    known_recovery: float | None = None,
) -> Fit:
    """Fit readings of D: a straight line between tampings, with each section's own slope, plus a normal error.

    Parameters
    ----------
    geometry
        A row a reading, with `section`, `date` and `sd_mm`. If `tamped` is true, the section was tamped since its
        reading before, or on that date if `sd_mm` is blank. Tampings that are not marked are detected.
    as_of
        The day that forecasts count from. The default is the last date.
    known_reading_error
        The standard deviation of a reading in mm, in place of the fitted one.
    known_recovery
        The share of D that tamping removes, in place of the fitted one.

    Examples
    --------
    >>> sd = [1.52, 1.68, 1.93, 2.09, 1.21, 1.38, 1.62, 1.79]
    >>> found = fit(pd.DataFrame({"section": "A", "date": pd.date_range("2017", periods=8, freq="YS"), "sd_mm": sd}))
    >>> round(found.growth_mm_per_year, 2), len(found.tampings)
    (0.2, 1)
    """
    from railmodels.models.track._pooling import pooled_rates  # statsmodels is slow to load

    rows, tamped_on, day = _ordered(geometry, as_of)
    given = None if known_reading_error is None else check_number("known_reading_error", known_reading_error, above=0)
    rare = max(-ndtri(0.001 / len(rows)), 4)  # standard errors that chance alone reaches in one file of a thousand
    rough = given or _cycles.rough_error(*_arrays(rows))
    rows, doubts = _without_spikes(rows, np.sqrt(2) * rare * rough)
    section, years, sd = _arrays(rows)
    names, marks, opens = pd.Index(rows["section"].unique(), name="section"), rows["marked"], _cycles.starts(section)
    any_marked = bool(marks.any() or len(tamped_on))
    first = _cycles.find_tampings(
        section, years, sd, opens | marks.to_numpy(), rough, rare if any_marked else _TAMPING_FALL
    )
    jumped = np.roll(opens, -1) & ~first & (Lines(section, years, sd, first).falls(rough)[1] < -rare)
    lines = Lines(section, years, sd, first | jumped)
    if not lines.sloped.any():
        raise InputError("geometry needs at least one section with readings on two dates and no tamping between them")
    if given is None and lines.freedom < 2:
        raise InputError("geometry has too few readings of each section to fit their error: give known_reading_error")
    error = given or max(lines.error(), _cycles.least_error(sd))
    rates = pooled_rates(lines.slopes, np.where(lines.sloped, error / np.sqrt(lines.xx + 1e-300), np.inf), _QUANTILES)
    slopes = rates[:, _DRAWS // 2]

    (after,) = np.nonzero(first & ~opens)
    when = np.where(rows["marked_at"].isna(), (years + np.roll(years, 1)) / 2, rows["marked_at"])[after]
    tampings = pd.DataFrame({"section": names[section[after]], "date": (day + pd.Index(when) * YEAR).round("D")})
    tampings["before_mm"], tampings["after_mm"] = (lines.at(lines.cycle[after] - k, when, slopes) for k in (1, 0))
    tampings["detected"] = ~marks.to_numpy()[after]
    single = rows["tampings"].to_numpy()[after] <= 1  # two between readings do not show what one recovers
    tampings.loc[~single, "before_mm"] = np.nan
    noise = error**2 / lines.count[lines.cycle[after]]
    recovery = _recovery(tampings[single], noise[single], known_recovery, float(np.median(sd)))

    last = lines.cycle[np.roll(opens, -1)]
    blur = np.outer(error / np.sqrt(lines.count[last]), _NORMALS)
    levels = lines.level[last, None] - rates * lines.time[last, None] + blur
    for turn, batch in tamped_on.groupby(tamped_on.groupby(level=0).cumcount().to_numpy()):
        late = names.get_indexer(batch.index)
        since = -rates[late] * batch.to_numpy()[:, None]
        scatter = recovery.spread * np.random.default_rng(turn).permutation(_NORMALS)
        levels[late] = recovery.after(levels[late] - since) + since + scatter

    gaps = np.diff(years)[~opens[1:]]
    interval = float(np.median(gaps[gaps > 0]))
    stale = -years[np.roll(opens, -1)] > max(3 * interval, 2)
    doubts += _doubts.of_growth(lines, slopes, error, given is None)
    doubts += _doubts.of_tamping(tampings[single], error, any_marked, known_recovery is not None)
    doubts += _doubts.named(
        names[section[jumped]],
        "rose suddenly at the last reading, so the forecast starts from that reading alone. Check it, and look for "
        "a fault such as a wet bed",
    )
    unread = f"had no reading for a long time before {day:%Y-%m-%d}"
    if any_marked:
        notes = _doubts.named(names[stale], f"{unread}. Only the marked tampings are assumed since then")
    else:
        doubts += _doubts.named(names[stale], f"{unread}, and may have been tamped since. Add the column tamped")
        notes = [f"No tamping is marked. The falls in the readings show {len(tampings):,}: check the table tampings."]
    table = rows[["section", "date", "sd_mm"]].assign(fitted_mm=lines.at(lines.cycle, years, slopes), cycle=lines.cycle)
    return Fit(names, table, tampings, error, recovery, interval, day, tuple(doubts), tuple(notes), rates, levels)


def _ordered(geometry: pd.DataFrame, as_of: str | pd.Timestamp | None) -> tuple[pd.DataFrame, pd.Series, pd.Timestamp]:
    """The readings in order, when any section was tamped after its last one, and the day that years count from."""
    if missing := [name for name in ("section", "date", "sd_mm") if name not in geometry]:
        raise InputError(f"geometry needs the columns {listed(missing)}")
    rows = geometry.assign(date=pd.to_datetime(geometry["date"]), tamped=geometry.get("tamped", False))
    rows = rows.sort_values(["section", "date"], kind="stable", ignore_index=True)
    try:
        day = rows["date"].max() if as_of is None else pd.to_datetime(as_of, format="ISO8601").tz_localize(None)
    except ValueError:
        raise InputError(f"as_of must be a date such as 2025-06-30, not {as_of!r}") from None
    if rows[["section", "date"]].isna().any(axis=None) or (rows["sd_mm"] < 0).any() or np.isinf(rows["sd_mm"]).any():
        raise InputError("every row of geometry needs a section, a date, and an sd_mm that is blank or 0 or more")
    rows = rows[(rows["date"] <= day) & (rows["sd_mm"].notna().groupby(rows["section"]).cummax())]
    if rows.empty:
        raise InputError("geometry has no reading" + ("" if as_of is None else " on or before as_of"))
    if (count := rows["section"].nunique()) > _MOST_SECTIONS:
        raise InputError(f"geometry has {count:,} sections, and the limit is {_MOST_SECTIONS:,}: split the file")
    read, tamped, years = rows["sd_mm"].notna(), rows["tamped"].eq(True), (rows["date"] - day) / YEAR
    # A tamping on a row of its own passes to the section's next reading.
    spell = [rows["section"].to_numpy(), (read.cumsum() - read).to_numpy()]
    rows = rows.assign(years=years, marked_at=years.where(tamped & ~read).groupby(spell).transform("last"))
    rows["marked"] = tamped | rows["marked_at"].notna()
    rows["tampings"] = years.where(tamped & ~read).groupby(spell).transform("nunique")
    ends = rows[tamped & ~read[::-1].groupby(rows["section"]).cummax()[::-1]].drop_duplicates(["section", "date"])
    return rows[read], ends.set_index("section")["years"], day


def _arrays(rows: pd.DataFrame) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    return pd.factorize(rows["section"])[0], rows["years"].to_numpy(), rows["sd_mm"].to_numpy(float)


def _without_spikes(rows: pd.DataFrame, far: float) -> tuple[pd.DataFrame, list[str]]:
    rise, marked = _cycles.changes(*_arrays(rows)), rows["marked"].to_numpy()
    spike = (rise * np.roll(rise, -1) < 0) & (np.minimum(abs(rise), abs(np.roll(rise, -1))) > far)
    spike &= ~marked & ~np.roll(marked, -1)
    for _ in range(2):  # the neighbour of a spike that follows a tamping is not one
        spike &= ~((rise < 0) & (np.roll(spike & (rise > 0), -1) | np.roll(spike & (rise > 0), 1)))
    places = [f"{row.section} on {row.date:%Y-%m-%d} ({row.sd_mm:g} mm)" for row in rows[spike].itertuples()]
    text = f"Readings far from both their neighbours were left out: {listed(places)}. Correct or delete them."
    return rows[~spike], [text] * bool(places)


def _recovery(tampings: pd.DataFrame, noise: np.ndarray, known: float | None, usual: float) -> Recovery:
    if known is not None or tampings.empty:
        kept = 1 - (_ASSUMED_RECOVERY if known is None else check_number("known_recovery", known, above=0, below=1))
        return Recovery(0, kept, 0.1 * usual)
    before, after = tampings["before_mm"].to_numpy(), tampings["after_mm"].to_numpy()
    x, y = before - before.mean(), after - after.mean()
    # Track is mostly tamped at one level, which says little of the slope, so it is drawn towards 0.5 ± 0.2.
    pull = (np.var(y - x / 2) + noise.mean()) / 0.2**2
    kept = float(np.clip((x @ y + 0.5 * pull) / (x @ x + pull), 0, 0.9))
    scatter = np.var(y - kept * x) - noise.mean() if len(x) >= 5 else (0.1 * usual) ** 2
    return Recovery(float(after.mean() - kept * before.mean()), kept, float(np.sqrt(max(scatter, (0.02 * usual) ** 2))))
