"""NumPy's way through a plain file gives what the csv module and `float` give."""

import random

import numpy as np
import pytest

from railmodels.errors import InputError
from railmodels.tables import _cells, _delimited, _plain, read_text_table

ODD = [
    "",
    " ",
    " a ",
    "é",
    "\xa0x",
    '"q"',
    '""',
    '"a,b"',
    '"a\nb"',
    'a"b',
    '"',
    "B",
    "\x1a",
    "a,b",
    "a\rb",
    "\n",
    ",,\n",
]


def outcome(path):
    try:
        frame = read_text_table(path, known=["a", "b"])
    except InputError as error:
        return str(error)
    return frame.to_dict(), frame.attrs


def test_both_ways_split_a_file_alike(save, monkeypatch):
    generator, quick = random.Random(1), []
    split = _plain.split_columns
    monkeypatch.setattr(_delimited, "_STRETCH", 12)
    monkeypatch.setattr(_delimited, "split_columns", lambda *given: quick.append(split(*given)) or quick[-1])
    for _ in range(300):
        cells = [generator.choice(ODD if generator.random() < 0.1 else ["1", "x y", "A"]) for _ in range(24)]
        top = generator.choice(["", "Title\n\n", "sep=,\n", '"two\nlines"\n', "\ufeff"])
        text = top + "a,b\n" + "\n".join(map(",".join, zip(cells[::2], cells[1::2], strict=True)))
        path = save((text + generator.choice(["", "\n"])).replace("\n", generator.choice(["\n", "\r\n"])))
        found = outcome(path)
        with monkeypatch.context() as slow:
            slow.setattr(_delimited, "_stretches", lambda *_: None)
            assert found == outcome(path), text
    assert sum(map(bool, quick)) > 300


@pytest.mark.parametrize("digits", [0, 3, 8, None])
def test_numbers_are_read_to_the_last_bit(digits):
    generator = np.random.default_rng(1)
    values = generator.lognormal(3, 2, 50_000) * generator.choice([-1, 1], 50_000)
    cells = [repr(value) if digits is None else f"{value:.{digits}f}" for value in values.tolist()] + ["5.", "-.5"]
    found = _plain.decimals("\0".join([*cells, ""]).replace(".", ","), ",")
    assert found[:-1].tobytes() == np.array(list(map(float, cells))).tobytes() and np.isnan(found[-1])


@pytest.mark.parametrize("cell", ["-", ".", "1.2.3", "1-2", "--1", "1e5", "1 2", "9" * 19, "9007199254740993"])
def test_anything_else_is_left_to_the_careful_way(cell):
    assert _plain.decimals(f"1.5\0{cell}\0002", ".") is None


@pytest.mark.parametrize("longest", [0, 1, 8, 9, 16, 24])
def test_recurring_cells_are_told_apart_by_every_byte(longest):
    kinds = ["", "é" * (longest // 2), *("a" * size + "b" for size in range(longest)), "a" * longest]
    cells = random.Random(1).choices(kinds, k=6000)
    distinct, codes = _cells._distinct("\0".join(cells))
    assert [distinct[code] for code in codes] == cells and distinct == list(dict.fromkeys(cells))
