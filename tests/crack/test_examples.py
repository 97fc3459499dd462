"""The generators of notebook 08's simulated examples. Run this file to write them again."""

from pathlib import Path

import numpy as np
import pytest

EXAMPLES = Path(__file__).resolve().parents[2] / "data" / "examples"


def readings():
    rng = np.random.default_rng(8)
    lines = ["Simulated crack depths in mm against months. Gamma process with shape 0.567 a month and rate 1.5 per mm."]
    lines.append("unit,time,value")
    for crack in range(1, 16):
        steps = rng.integers(3, 8, rng.integers(5, 10))
        depths = rng.gamma(0.567 * steps, 1 / 1.5).cumsum()
        lines.append(f"crack {crack},0,0.00")
        lines += [f"crack {crack},{t},{x:.2f}" for t, x in zip(steps.cumsum(), depths, strict=True) if x < 16.5]
    return "\n".join(lines) + "\n"


def initiations():
    rng = np.random.default_rng(8)
    lines = ["Simulated crack initiations against months. Poisson process with rate 0.166 a month and power 1."]
    lines.append("unit,time,event")
    for rail in range(1, 16):
        end = rng.integers(24, 49)
        times = np.sort(rng.uniform(0.1, end, rng.poisson(0.166 * end)))
        lines += [f"rail {rail},{t:.2f},crack" for t in times] + [f"rail {rail},{end},end"]
    return "\n".join(lines) + "\n"


@pytest.mark.parametrize("generator", [readings, initiations])
def test_the_generator_gives_the_shipped_file(generator):
    assert (EXAMPLES / f"crack_{generator.__name__}_simulated.csv").read_text(encoding="utf-8") == generator()


if __name__ == "__main__":
    for generator in (readings, initiations):
        (EXAMPLES / f"crack_{generator.__name__}_simulated.csv").write_text(generator(), encoding="utf-8")
