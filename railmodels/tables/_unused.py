"""Name the columns that were not used, and warn of those that may matter."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from railmodels.tables import _dates, _numbers, _units, _words
from railmodels.tables._cells import JOIN, Grid, as_text
from railmodels.tables._header import closest, words_of
from railmodels.tables._report import Report, quoted
from railmodels.tables._schema import Column, Schema
from railmodels.words import listed

_QUANTITY = {"quantity", "qty", "count", "anzahl", "menge", "antall", "antal", "aantal", "quantité", "cantidad"}
_HOW_MANY = re.compile(r"(n|num|no|nr|number|nombre) (of|de) .*|n|n .*|freq|frequency|weights?|units|pcs|pieces")
_PER_VEHICLE = re.compile(r"(n|num|no|nr|number|units|pcs) per ")
_CHOOSES = re.compile(r"(in|ex)cluded?|ignored?|omit|skip")
_ROOT = 6  # letters
_FEW = 15  # among more absent columns than this, a header of one word is part of some name by chance


def name_unused(
    grid: Grid,
    places: Mapping[str, int],
    schema: Schema,
    values: Mapping[str, np.ndarray],
    units: Mapping[str, str],
    report: Report,
) -> list[int]:
    """Warn of each unused column that may matter, and name the rest in a note. Gives the places of them all."""
    used = [grid.columns[place] for place in places.values()]
    spare, harmless = [], []
    for place, blocks in enumerate(grid.columns):
        if place in places.values():
            continue
        label, cells = grid.labels[place], _sample(blocks)
        if not (label or cells):
            continue
        spare.append(place)
        shown, advice = quoted(label) if label else f"column {place + 1} (no header)", ""
        if cells and blocks not in used and not _is_index(cells):
            kinds = _kinds(cells)
            fitting = [column for column in schema.columns if column.name not in places and column.kind in kinds]
            guess = _by_name(label, fitting) or _by_unit(label, fitting, schema, units) if label else None
            guess = guess or _by_cells(label, cells, blocks[0], fitting, schema, values)
            advice = _rename(label, guess) if guess else _other_advice(label, cells, kinds, "count" in places)
        if advice:
            report.warn(f"{'The column ' + shown if label else shown.capitalize()} was not used. {advice}")
        else:
            harmless.append(shown)
    if harmless:
        verb = "These columns were" if len(harmless) > 1 else "This column was"
        fate = "carried along, but not used" if schema.keep_others else "not used"
        report.note(f"{verb} {fate}: {listed(harmless, len(harmless))}.")
    return spare


def _sample(blocks: list[str]) -> list[str]:
    """The first filled cells."""
    cells: list[str] = []
    for block in blocks:
        cells += filter(None, block.split(JOIN))
        if len(cells) >= 500:
            break
    return cells[:500]


def _is_index(cells: list[str]) -> bool:
    """Whether the cells just number the rows."""
    return len(cells) > 3 and any(all(as_text(c) == str(n) for n, c in enumerate(cells, start)) for start in (0, 1))


def _by_name(label: str, fitting: Sequence[Column]) -> Column | None:
    """The absent column whose name is most like the header."""
    name = _units.split(label)[0]
    words, stems = set(words_of(name)), {_units.name_and_unit(column)[0]: column for column in fitting}
    alike = [closest(name, stems, 0.8)]
    alike += sorted((stem for stem in stems if set(words_of(stem)) <= words), key=len, reverse=True)
    if len(words) > 1 or words and len(stems) <= _FEW:
        alike += sorted((stem for stem in stems if words <= set(words_of(stem))), key=len)
    roots = {word[:_ROOT] for word in words if len(word) >= _ROOT}  # 'Trains cancelled' for full_cancellations
    if len(stems) <= _FEW:
        alike += [stem for stem in stems if words_of(stem)[-1][:_ROOT] in roots]
    return next((stems[stem] for stem in alike if stem), None)


def _by_unit(label: str, fitting: Sequence[Column], schema: Schema, units: Mapping[str, str]) -> Column | None:
    """The absent column that the header's unit points to.

    That is one which must share the unit with a column in use. Or it is the table's first of that measure, if the
    header is short enough to be a translation of its name.
    """
    name, _, unit = _units.split(label)
    unit = unit or next(filter(None, map(_units.in_a_phrase, label.split())), None)
    if not unit or unit.kind == "money":
        return None

    def suits(ours: _units.Unit | None) -> bool:
        if not ours or bool(unit.per) != bool(ours.per) or not _units.factor(unit, ours):
            return False
        return unit.kind != "length" or (unit.size < 0.1) == (ours.size < 0.1)  # of the rail, or along the line

    shared = {c.same_unit for c in schema.columns if c.same_unit and suits(_units.parse(units.get(c.name, "")))}
    first = next((column for column in schema.columns if suits(_units.name_and_unit(column)[1])), None)
    if first and first in fitting and len(words_of(name)) <= len(words_of(_units.name_and_unit(first)[0])):
        return first
    return next((column for column in fitting if column.same_unit in shared), None)


def _by_cells(
    label: str,
    cells: list[str],
    block: str,
    fitting: Sequence[Column],
    schema: Schema,
    values: Mapping[str, np.ndarray],
) -> Column | None:
    """The absent column that the cells look like: an outcome, a count, or an age below one that is in use."""
    for column in fitting:
        counts = column.kind == "integer" and column.default == 1
        if label and (column.kind == "event" or counts and (_says_how_many(label, cells) or _is_tally(cells))):
            return column
        peers = [c.name for c in schema.columns if c.same_unit == column.same_unit and c.name in values and c.required]
        aged = column.same_unit not in ("", "money") and column.kind == "number" and not _units.split(label)[2]
        if aged and peers and _are_ages(block.split(JOIN)[:500], values[peers[0]][:500]):
            return column
    return None


def _are_ages(cells: list[str], lives: np.ndarray) -> bool:
    """Whether the cells are on the scale of the `lives` in their rows, never above them, and sometimes 0 or blank."""
    ages = np.array([float(_numbers.plain(cell, ".") or _numbers.plain(cell, ",") or 0) for cell in cells])
    if lives.dtype != float or ages.min() != 0 or len(set(ages)) < 3 or (ages > lives[: len(ages)]).any():
        return False
    return bool(ages.max() > max(np.nan_to_num(lives).max() / 5, 10))


def _says_how_many(label: str, cells: list[str]) -> bool:
    words = words_of(_units.split(label)[0])
    unit, texts = _units.parse(label), list(map(as_text, cells))
    # 'No' and 'Unit' name a row. 'Number' does too, unless a few small ones recur.
    pieces = unit and unit.kind == "count" and words not in (["no"], ["unit"]) and 2 * len(set(texts)) <= len(texts)
    return bool(set(words) & _QUANTITY or _HOW_MANY.fullmatch(" ".join(words)) or pieces) and set(texts) != {"1"}


def _rename(label: str, column: Column) -> str:
    ours = _units.name_and_unit(column)[1]
    what = f"{column.name}, in {ours}" if ours and not _units.split(label)[2] else column.name
    return (
        f'If it is {what}, add "{label[:100]}={column.name}" to columns.' if label else f"If it is {what}, head it so."
    )


def _other_advice(label: str, cells: list[str], kinds: set[str], counted: bool) -> str:
    """What to do about a column that is none of ours, but changes what the rows mean."""
    words = words_of(_units.split(label)[0])
    many = set(words) & _QUANTITY or _PER_VEHICLE.match(" ".join(words))
    if many and "integer" in kinds and not counted and any(as_text(cell) != "1" for cell in cells):
        return "Each row was counted once. If a row stands for several, repeat it or scale its values."
    if "flag" in kinds and _CHOOSES.fullmatch(" ".join(words)) and len(set(cells)) > 1:
        return "Every row was read. Delete those that should not count."
    named = [_units.parse(cell) for cell in set(cells)]
    known = [each for each in named if each and each.kind != "count"]
    if len(known) == len(named) and max(map(len, cells)) > 1 and not all(_units.alike(known[0], u) for u in known):
        return f"It names several units ({listed(sorted(map(str, known)))}). Give each column of numbers in one unit."
    return ""


def _kinds(cells: list[str]) -> set[str]:
    """The kinds of column that most of these cells would suit."""
    words = {kind: _words.vocabulary(kind, [JOIN.join(cells)]) for kind in ("event", "flag")}
    suits = Counter[str]()
    for cell, count in Counter(cells).items():
        text = as_text(cell)
        kinds = [kind for kind in words if _words.truth(cell, words[kind]) >= 0]
        kinds += ["number"] * bool(_numbers.is_number(cell) or re.fullmatch(r"[0-9][0-9., ]* [^\W0-9]+", text))
        kinds += ["integer"] * text.isdecimal() + ["date"] * bool(_dates.moments(cell, ("dmy", "mdy"), "1899-12-30"))
        suits.update(dict.fromkeys(kinds, count))
    return {"text", "choice"} | {kind for kind, count in suits.items() if 2 * count > len(cells)}


def _is_tally(cells: list[str]) -> bool:
    """Whether the column is like a count of units: never 0, most often 1, and sometimes many."""
    counts = Counter(map(as_text, cells))
    many = any(text.isdecimal() and len(text) < 9 and int(text) > len(counts) for text in counts)
    return many and len(cells) >= 10 and "0" not in counts and counts["1"] > 1 and counts["1"] == max(counts.values())
