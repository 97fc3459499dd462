"""Find the unit of each column of numbers, convert it where ours is fixed, and compare those that must agree."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from railmodels.tables import _numbers, _units
from railmodels.tables._cells import JOIN, NUMBER, Grid, as_text
from railmodels.tables._header import is_legend, key, words_of
from railmodels.tables._report import Report, quoted
from railmodels.tables._schema import Column
from railmodels.tables._units import Unit
from railmodels.words import listed

_WORDY = re.compile(r"[^\W0-9eE]|[$¢-¥₠-⃀]")
_AFFIXED = re.compile(
    r"(?P<sign>[-+−(]?)(?P<before>[^0-9]*?) ?(?P<number>[-+−]?[.,]?[0-9](?:[0-9.,'’ ]*[0-9])?(?:[eE][-+]?[0-9]+)?"
    r"(?:[.,:][-–—]{1,2})?) ?(?P<after>[^0-9)]*?)(?P<end>[-)]?)"
)
_COMPOUND = {
    "time": ("hours:minutes:seconds", r"([0-9]{1,6}):([0-5][0-9]):([0-5][0-9])", (3600, 60, 1)),
    "length": ("km+m", r"([0-9]{1,6})\+([0-9]{3}(?:\.[0-9]+)?)", (1000, 1)),
}


@dataclass
class Measure:
    """A column's cells without their units, the unit that they share, and what converts them to ours."""

    blocks: list[str]
    unit: Unit | None = None
    scale: float | np.ndarray = 1.0
    signs: list[Unit] = field(default_factory=list)  # the units that were taken off the cells


def stated(column: Column, header: str, under: str) -> Unit | None:
    """The unit in a column's header, or in the row `under` it. One that we do not know keeps its name."""
    if under:
        _, remark, unit = _units.split(f"x ({under.strip('()[]')})")
    elif key(header) in map(key, (column.name, *column.aliases)):
        return None
    else:
        name, remark, unit = _units.split(header)
        if not remark:  # a renamed column such as 'hours' or 'Minutes late'
            unit = _units.parse(name) or _units.in_a_phrase(name.partition(" ")[0])
            unit = unit if unit and unit.kind in ("length", "time", "mass", "cycles") and len(name) > 1 else None
        elif key(name + remark) == key(column.name) and not unit:
            return None  # 'Cost (low)'
    if unit or not remark or is_legend(remark):
        return None if unit and (unit.kind, unit.size, unit.per) == ("count", 1, None) else unit
    return Unit(remark, "unknown")


def measure(column: Column, title: str, grid: Grid, place: int, heading: Unit | None, report: Report) -> Measure:
    """Take the units off a column's cells, and settle what it is in. `heading` is the unit that its header states."""
    blocks, ours = grid.columns[place], _units.name_and_unit(column)[1]
    if ours and (compound := _compound(blocks, ours)):
        report.note(f"{title} was converted from {_COMPOUND[ours.kind][0]} to {ours}.")
        return Measure(compound, ours)
    if not any(map(_is_wordy, blocks)):
        return Measure(blocks, heading, _scale(column, title, heading, report))
    cells = JOIN.join(blocks).split(JOIN)
    counts = Counter(cells)
    parts = {cell: found for cell in counts if (found := _number_and_unit(cell))}
    bare = {cell for cell in counts if cell not in parts and re.search("[1-9]", cell)}
    if len({unit for _, unit in parts.values()}) > 1 or bare or sum(counts[cell] for cell in parts) < 2:
        # A word that we do not know is a unit only if every cell repeats it.
        parts = {cell: part for cell, part in parts.items() if part[1].kind != "unknown"}
    signs = list(dict.fromkeys(unit for _, unit in parts.values()))
    stripped = [JOIN.join([parts[c][0] if c in parts else c for c in block.split(JOIN)]) for block in blocks]
    if not signs:
        return Measure(blocks, heading, _scale(column, title, heading, report))
    money = all(sign.kind == "money" for sign in signs)
    if money and heading and all(heading.kind == "multiple" or sign.codes & heading.codes for sign in signs):
        return Measure(stripped, heading, _scale(column, title, heading, report), signs)  # $5 under k$
    every = [*([heading] if heading and heading.kind != "unknown" else []), *signs]
    marked = [at for at, cell in enumerate(cells) if cell in parts]
    most = 2 * len(marked) > len(marked) + sum(counts[cell] for cell in bare)
    if all(_units.alike(one, other) for one in every[:20] for other in every[:20]):
        if most or len(every) > len(signs) or signs[0].kind == "money" or (ours and _units.alike(ours, signs[0])):
            return Measure(stripped, every[0], _scale(column, title, every[0], report), signs)
        why = f"{title} has a unit in only a few cells; give the whole column in one unit"
    elif signs[0].kind == "money":
        why = f"{title} mixes currencies"
    elif ours and (heading or not bare) and all(_units.factor(unit, ours) for unit in every):
        factors = {cell: _units.factor(parts[cell][1] if cell in parts else every[0], ours) for cell in counts}
        report.note(f"{title} was converted from {listed(dict.fromkeys(map(str, every)))} to {ours}.")
        return Measure(stripped, ours, np.array([factors[cell] for cell in cells]), signs)
    else:
        why = f"{title} mixes units ({listed(dict.fromkeys(map(str, every)))}); give the whole column in one unit"
    report.fault(why, np.concatenate(grid.row_numbers)[marked], (cells[at] for at in marked))
    return Measure(stripped, heading)


def _compound(blocks: list[str], ours: Unit) -> list[str] | None:
    """The cells in our unit, if they are all durations such as 1:30:00 or all chainages such as 12+300."""
    if ours.per or ours.kind not in _COMPOUND or (ours.kind == "length" and ours.name != "km"):
        return None
    _, pattern, sizes = _COMPOUND[ours.kind]
    if not all(re.fullmatch(rf"(?:(?:{pattern})?\0)*+", block + JOIN) for block in blocks) or not "".join(blocks).strip(
        JOIN
    ):
        return None

    def value(found: re.Match[str]) -> str:
        return NUMBER + repr(
            sum(float(part) * size for part, size in zip(found.groups(), sizes, strict=True)) / ours.size
        )

    return [re.sub(pattern, value, block) for block in blocks]


def _is_wordy(block: str) -> bool:
    return bool(block.encode().translate(None, b"0123456789.,+-eE \0\1") and _WORDY.search(block))


def _number_and_unit(cell: str) -> tuple[str, Unit] | None:
    """'450' and kr for 'kr 450'."""
    match = len(cell) < 60 and not cell.startswith(NUMBER) and _AFFIXED.fullmatch(" ".join(as_text(cell).split()))
    if not match or bool(match["before"]) == bool(match["after"]):
        return None
    number, unit = match["sign"] + match["number"] + match["end"], _units.parse(match["before"] or match["after"])
    if not unit and re.fullmatch(r"[^\W0-9]{2,}\.?", match["after"]) and " " in cell:
        unit = Unit(match["after"], "unknown")
    if not unit or unit.kind in ("percent", "multiple") or (match["before"] and unit.kind != "money"):
        return None
    return (number, unit) if _numbers.is_number(number) else None


def _scale(column: Column, title: str, found: Unit | None, report: Report) -> float:
    ours = _units.name_and_unit(column)[1]
    if not found or found.kind == "percent" and not ours:
        return 1.0
    if not ours:
        per, meaning = found.per if found.kind in ("money", "count") else None, column.meaning.lower()
        yearly = per and per.size == _units.YEAR and re.search("year|annual", meaning or "year")
        meant_units = filter(None, map(_units.in_a_phrase, words_of(meaning)))
        expected = per and (per.name.lower() in words_of(meaning) or any(_units.alike(per, u) for u in meant_units))
        rescaled = found.kind == "unknown" and not column.same_unit and not _units.is_plain(found.name)
        if rescaled or (per and not yearly and not expected):
            meant = f" It should hold: {column.meaning.rstrip('.')}." if meaning else ""
            report.warn(f"{title} is in {found}, and was read as it stands.{meant} Convert it if need be.")
        return 1.0
    factor = _units.factor(found, ours)
    if factor is None:
        report.warn(f"{title} is marked {quoted(str(found))}, but was read as {ours}. Convert it if that is wrong.")
    elif factor != 1:
        report.note(f"{title} was converted from {found} to {ours}.")
    return factor or 1.0


def scaled(column: Column, title: str, values: np.ndarray, found: Measure, report: Report) -> np.ndarray:
    """The values in our unit. Under a header with %, a column that holds fractions is given as fractions."""
    limit = column.maximum if column.maximum is not None else column.below
    if found.unit and found.unit.kind == "percent" and limit is not None and limit <= 1:
        bare = np.array(["%" not in cell for block in found.blocks for cell in block.split(JOIN)])
        if (np.abs(values[bare]) > 1).any():
            report.note(f"Percentages in {title} were read as fractions: 5% is 0.05.")
            return np.where(bare, values / 100, values)
        if (np.abs(values[bare]) > 0).any():
            report.warn(
                f"{title} is headed %, but has no value above 1, so 0.5 was read as 50%. "
                "If it means 0.5%, divide the column by 100. If not, take % out of the header."
            )
    if np.all(found.scale == 1):
        return values
    # Dividing by 1000 gives 0.35 where multiplying by 0.001 gives 0.35000000000000003.
    divisor = np.round(1 / found.scale)
    return np.where(abs(divisor * found.scale - 1) < 1e-12, values / np.maximum(divisor, 1), values * found.scale)


def compare(given: Sequence[Column], found: Mapping[str, Measure], report: Report) -> tuple[dict[str, str], str]:
    """Warn of columns that must share a unit and do not. Gives each column's unit, and the table's currency."""
    units, groups = {}, dict[str, dict[str, Unit]]()
    for column in given:
        unit, ours = found[column.name].unit, _units.name_and_unit(column)[1]
        money = unit is not None and unit.kind == "money"
        if ours and not money:
            units[column.name] = column.unit or str(ours)
        elif unit:
            if unit.kind != "unknown" or found[column.name].signs:
                units[column.name] = unit.name if money else str(unit)
            elif not column.same_unit:
                report.note(f"{column.name} is marked {quoted(unit.name)}, and was read as it stands.")
            if money or column.same_unit:
                groups.setdefault(column.same_unit or "money", {})[column.name] = unit
    currency = ""
    for label, group in groups.items():
        first = next(iter(group.values()))
        shown = {name: quoted(unit.name if unit.kind == "money" else str(unit)) for name, unit in group.items()}
        marks = listed([f"{name} is marked {unit}" for name, unit in shown.items()], 8)
        silent = [column.name for column in given if column.same_unit == label and column.name not in group]
        if not all(_units.alike(one, other) for one in group.values() for other in group.values()):
            report.warn(
                f"These columns must share a unit, but {marks}. They were read as they stand, so convert them to one."
            )
            continue
        if first.kind == "money":
            currency = currency or first.name
        if silent and (first.kind == "multiple" or first.kind == "money" and first.size != 1):
            report.warn(f"Only {marks}, but {listed(silent)} must be in the same unit. Convert or mark them.")
        elif silent:
            report.note(f"As {marks}, {listed(silent)} must be in that unit too.")
        elif first.kind in ("money", "multiple") and first.size != 1:
            report.note(f"{listed(group)} stay in {first.name}, so give the parameters that go with them likewise.")
        if shared := units.get(next(iter(group))):
            units |= dict.fromkeys(silent, shared)
    return units, currency
