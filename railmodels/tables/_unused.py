"""Name the columns that were not used, and warn of those that may matter."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence

from railmodels.tables import _dates, _numbers, _units, _words
from railmodels.tables._cells import JOIN, Grid, as_text
from railmodels.tables._header import closest, words_of
from railmodels.tables._report import Report, quoted
from railmodels.tables._schema import Column, Schema
from railmodels.words import listed

_QUANTITY = {"quantity", "qty", "count", "anzahl", "menge", "antall", "antal", "aantal", "quantité", "cantidad"}
_HOW_MANY = re.compile(r"(n|num|no|nr|number|nombre) (of|de) .*|n|n .*|freq|frequency|weights?|units|pcs|pieces")


def name_unused(
    grid: Grid, places: Mapping[str, int], schema: Schema, units: Mapping[str, str], report: Report
) -> list[int]:
    """Warn of each unused column that may matter, and name the rest in a note. Gives the places of them all."""
    absent = [column for column in schema.columns if column.name not in places]
    shared = {
        column.same_unit: units[column.name] for column in schema.columns if column.same_unit and column.name in units
    }
    used = [grid.columns[place] for place in places.values()]
    spare, harmless = [], []
    for place, blocks in enumerate(grid.columns):
        label, cells = grid.labels[place], _sample(blocks)
        if place in places.values() or not (label or cells):
            continue
        spare.append(place)
        shown = quoted(label) if label else f"column {place + 1} (no header)"
        advice = _advice(label, cells, absent, places, shared) if label and cells and blocks not in used else ""
        if advice:
            report.warn(f"The column {shown} was not used. {advice}")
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


def _advice(
    label: str, cells: list[str], absent: Sequence[Column], places: Mapping[str, int], shared: Mapping[str, str]
) -> str:
    """What to do about a column that may matter, else nothing."""
    name, _, unit = _units.split(label)
    words, kinds = set(words_of(name)), _kinds(cells)
    fitting = {column.name: column for column in absent if column.kind in kinds}
    stems = {_units.name_and_unit(column)[0]: column.name for column in fitting.values()}
    alike = [closest(name, stems, 0.8)]
    alike += sorted((stem for stem in stems if set(words_of(stem)) <= words), key=len, reverse=True)
    alike += sorted((stem for stem in stems if words and words <= set(words_of(stem))), key=len)
    guesses = [stems[stem] for stem in alike if stem]
    several = "integer" in kinds and any(as_text(cell) != "1" for cell in cells)
    for column in fitting.values():
        ours = _units.name_and_unit(column)[1] or _units.parse(shared.get(column.same_unit, ""))
        counts = column.kind == "integer" and column.default == 1 and several
        counts = counts and bool(words & _QUANTITY or _HOW_MANY.fullmatch(" ".join(words_of(name))) or _is_tally(cells))
        measured = unit and ours and unit.kind != "money" and bool(unit.per) == bool(ours.per)
        if counts or column.kind == "event" or (unit and ours and measured and _units.factor(unit, ours)):
            guesses.append(column.name)
    if guesses:
        ours = _units.name_and_unit(fitting[guesses[0]])[1]
        what = f"{guesses[0]}, in {ours}" if ours and not unit else guesses[0]
        return f'If it is {what}, add "{label[:100]}={guesses[0]}" to columns.'
    if several and words & _QUANTITY and "count" not in places:
        return "Each row was counted once. If a row stands for several, repeat it or scale its values."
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
    return many and "0" not in counts and counts["1"] > 1 and counts["1"] == max(counts.values())
