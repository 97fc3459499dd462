"""Seeded generators of the simulated examples. Run this file to write them again."""

import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

DATA = Path(__file__).resolve().parents[2] / "data"
PRINTED = tomllib.loads((DATA / "rail_decisions/wear.toml").read_text(encoding="utf-8"))


def planted(table, model):
    rows = pd.read_csv(DATA / "rail_decisions" / table)
    return rows[rows["model"] == model].set_index("term")["estimate"]


HEIGHT, WIDTH = planted("table_5_2_height_models.csv", "M4"), planted("table_5_3_width_models.csv", "M3")


def simulate_inspections(rows, seed, noise=1.0):
    """Eqs 5.1 and 5.2, written out apart from the package. A third of the points are on straight track."""
    rng = np.random.RandomState(seed)  # its stream is frozen across NumPy versions
    mgt = rng.uniform(42, 326.4, rows).round(1)
    position, profile = rng.choice(["upper", "lower", "zero"], rows), rng.choice(["UIC54", "UIC60"], rows)
    curvature = (rng.uniform(0.0009, 0.00287, rows) * (position != "zero")).round(5)
    terms = pd.DataFrame({"intercept": 1, "mgt": mgt, "mgt_squared": mgt**2, "curvature": curvature})
    terms["position:lower"], terms["position:zero"] = 1.0 * (position == "lower"), 1.0 * (position == "zero")
    terms["profile:UIC60"], terms["curvature:lower"] = 1.0 * (profile == "UIC60"), curvature * (position == "lower")
    table = pd.DataFrame({"profile": profile, "position": position, "curvature": curvature, "mgt": mgt})
    table["height_wear_mm"] = terms[HEIGHT.index] @ HEIGHT + noise * rng.normal(0, 1.376, rows)
    table["width_wear_mm"] = terms[WIDTH.index] @ WIDTH + noise * rng.normal(0, 0.7134, rows)
    return table


def simulate_defects(seed, scale=1.0):
    rng, age = np.random.RandomState(seed), np.arange(1, 46)
    a, b, c, d = PRINTED["bathtub"].values()
    length = scale * rng.randint(4, 30, len(age))
    rate = a * b * (a * age) ** (b - 1) + c * d * (c * age) ** (d - 1)
    return pd.DataFrame({"age_years": age, "defects": rng.poisson(length * rate), "length_km": length})


def examples():
    inspections = simulate_inspections(1000, seed=2020).round({"height_wear_mm": 1, "width_wear_mm": 1})
    inspections[["height_wear_mm", "width_wear_mm"]] += 0.0  # no negative zero
    return {
        "inspections_simulated.csv": "Simulated: these are not measurements\n"
        "Sancho's height model M4 (sigma 1.376 mm) and width model M3 (sigma 0.7134 mm) with normal errors\n"
        + inspections.to_csv(index=False, lineterminator="\n", float_format="%g"),
        "defects_simulated.csv": "Simulated: these are not measurements\n"
        "Poisson counts from Sancho's bathtub with a = 0.0895 and b = 3.3911 and c = 21499000 and d = 0.1539\n"
        + simulate_defects(seed=2020).to_csv(index=False, lineterminator="\n", float_format="%g"),
    }


@pytest.fixture(scope="session")
def thesis():
    """The printed inputs, the planted coefficients and the generators."""

    class Thesis:
        data, printed, height, width = DATA, PRINTED, HEIGHT, WIDTH
        inspections, defects, files = map(staticmethod, (simulate_inspections, simulate_defects, examples))

    return Thesis


if __name__ == "__main__":
    for name, text in examples().items():
        (DATA / "examples" / name).write_text(text, encoding="utf-8")
