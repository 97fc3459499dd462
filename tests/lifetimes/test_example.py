"""The simulated example. Run this file to write it again."""

from pathlib import Path

import numpy as np

from railmodels.numerics.fitting import fit_weibull
from railmodels.tables import read_table
from railmodels.tables.schemas.lifetimes import RECORDS

EXAMPLE = Path(__file__).resolve().parents[2] / "data" / "examples" / "door_drives_simulated.csv"

# shape, scale, units fitted, units that were already in service when records began, and the range of ages at the end
TYPES = {
    "type A": (3.5, 900, 70, 25, (700, 1100)),
    "type B": (2.2, 1200, 50, 10, (600, 1200)),
    "type C": (0.8, 2500, 40, 0, (600, 1000)),
    "type D": (3.0, 1500, 20, 0, (100, 200)),
}


def simulate():
    rng = np.random.default_rng(9)
    planted = " / ".join(f"{name}: {shape} and {scale}" for name, (shape, scale, *_) in TYPES.items())
    lines = [
        "Simulated failure records of train door drives. Ages are in thousands of km.",
        f"Drawn from Weibull lifetimes with these shapes and scales. {planted}",
        "group,time,event,entry,count",
    ]
    for name, (shape, scale, units, older, (youngest, oldest)) in TYPES.items():
        entry = np.where(np.arange(units) < older, 100 * rng.integers(1, 5, units), 0)
        life = scale * ((entry / scale) ** shape - np.log(rng.random(units))) ** (1 / shape)
        end = 100 * rng.integers(youngest // 100, oldest // 100 + 1, units)
        rows = np.column_stack([np.where(life < end, np.ceil(life), end), life < end, entry]).astype(int)
        for (time, failed, start), count in zip(*np.unique(rows, axis=0, return_counts=True), strict=True):
            lines.append(f"{name},{time},{'failed' if failed else 'working'},{start},{count}")
    return "\n".join(lines) + "\n"


def test_the_generator_gives_the_shipped_file():
    assert EXAMPLE.read_text() == simulate()


def test_the_intervals_hold_the_planted_parameters():
    table = read_table(EXAMPLE, RECORDS)
    for name in ("type A", "type B", "type C"):
        rows = table[table["group"] == name]
        intervals = fit_weibull(rows["time"], rows["event"], rows["entry"], rows["count"], confidence=0.99).intervals
        for planted, (low, high) in zip(TYPES[name], intervals.values(), strict=False):
            assert low < planted < high


if __name__ == "__main__":
    EXAMPLE.write_text(simulate())
