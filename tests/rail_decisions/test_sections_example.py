"""The shipped sections are what this seeded generator gives. Run the file to rewrite them."""

from pathlib import Path

import numpy as np

EXAMPLE = Path(__file__).resolve().parents[2] / "data" / "examples" / "rail_sections_simulated.csv"


def simulated_sections():
    random = np.random.default_rng(6)
    lines = [
        "Simulated rail sections: no real track",
        "Seed 6; height wear uniform over the allowance; width wear exponential with mean 1 mm",
        "Traffic uniform on 0 to 340 MGT; damaged with probability 0.2; length uniform on 0.2 to 3 km",
        "section,profile,height_mm,width_mm,mgt,damaged,length_km,line,start_km",
    ]
    start = 0.0
    for number in range(24):
        profile, height, allowance, width = ("UIC54", 159, 14, 70) if number < 12 else ("UIC60", 172, 16, 72)
        height, width = height - allowance * random.random(), width - random.exponential()
        mgt, damaged, length = 340 * random.random(), random.random() < 0.2, random.uniform(0.2, 3)
        line, start = "Branch" if number < 12 else "Main", start * (number != 12)
        lines.append(
            f"S{number + 1:02d},{profile},{height:.1f},{width:.1f},{mgt:.0f},{'yes' if damaged else 'no'},{length:.1f}"
            f",{line},{start:.1f}"
        )
        start += round(length, 1)
    return "\n".join(lines) + "\n"


def test_the_example_is_the_generators():
    assert EXAMPLE.read_text() == simulated_sections()


if __name__ == "__main__":
    EXAMPLE.write_text(simulated_sections())
