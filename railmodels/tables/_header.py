"""Match the headers of a user's file to our column names, through the renames in `columns`."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import lru_cache
from itertools import zip_longest
from typing import Any

from railmodels.errors import InputError
from railmodels.tables import _numbers, _units
from railmodels.tables._cells import Grid, as_text
from railmodels.tables._report import Report, quoted, quoted_list
from railmodels.tables._schema import Column, Schema
from railmodels.words import did_you_mean, nearest

Renames = list[tuple[str, str]]  # (the user's header, our name)

_IGNORED = re.compile(r"[\s_\-\u2010-\u2015\u00ad\u200b-\u200f\u2060\ufeff]+")
_PUNCTUATION = re.compile(r"[()\[\].,:;*?'\"†‡¹²³]")
_LEGEND = re.compile(
    r"[^\w%]*|optional|required|text|date|[^\W\d]+ ?/ ?[^\W\d]+|[01] ?[-/] ?[01]|.*=.*|[dmyjta]{2,4}[-/.].*|[α-ω]"
)


@lru_cache(maxsize=2_000)
def key(name: str) -> str:
    """A name without its case, spaces, hyphens and underscores."""
    return _IGNORED.sub("", unicodedata.normalize("NFKC", name).casefold())


def labels(header: Sequence[str]) -> list[str]:
    """The headers, with repeated ones told apart as pandas does it: Place, Place.1."""
    names = [as_text(cell.replace("\ufeff", "").strip()) for cell in header]
    taken, seen, result = set(names), Counter[str](), []
    for name in names:
        label = name
        while name and seen[name] and label in taken:
            label = f"{name}.{seen[name]}"
            seen[name] += label in taken
        seen[name] += 1
        taken.add(label)
        result.append(label)
    return result


def words_of(name: str) -> list[str]:
    """A name's words in small letters."""
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold())


def closest(name: str, names: Iterable[str], cutoff: float = 0.6) -> str | None:
    """The one of `names` whose key is most like that of `name`."""
    keys = {key(other)[:100]: other for other in names if other}
    return keys.get(nearest(key(name), keys, cutoff) or "")


def is_legend(remark: str) -> bool:
    """Whether a header's remark only says how to fill the column in, as 'yes/no' and 'dd/mm/yyyy' do."""
    return bool(_LEGEND.fullmatch(remark.lower())) and not _units.parse(remark)


def parse_renames(columns: str | Mapping[str, str] | None, schemas: Sequence[Schema]) -> Renames:
    """Read 'theirs=ours,theirs=ours'. Their header may itself hold commas."""
    pairs = []
    if isinstance(columns, Mapping):
        pairs = list(columns.items())
    elif columns:
        rest = str(columns)
        while rest := rest.lstrip(",; \t\n"):
            pair = re.match(r"(.+?)=([^=,;]+)(?:[,;]|$)", rest, re.DOTALL)
            if not pair:
                raise InputError(
                    f'columns must look like "your header=our name,other header=name", not {quoted(rest)}.'
                )
            pairs.append((pair[1].strip(), pair[2].strip()))
            rest = rest[pair.end() :]
    ours = {key(column.name): column.name for schema in schemas for column in schema.columns}
    aliases = {key(alias): c.name for schema in schemas for c in schema.columns for alias in c.aliases}
    pairs = [(source, target if key(target) in ours else aliases.get(key(target), target)) for source, target in pairs]
    for source, target in pairs:
        if key(target) not in ours:
            hint = did_you_mean(target, ours.values(), 0.6)
            if key(source) in ours and not hint:
                hint = f" Your header comes first: {quoted(f'{target}={source}')}."
            raise InputError(
                f"columns: {quoted(target)} is not one of our names.{hint} They are {', '.join(ours.values())}."
            )
    return [(source, ours[key(target)]) for source, target in pairs]


def claims(header: Sequence[str], columns: Sequence[Column], renames: Renames) -> dict[str, list[int]]:
    """For each of our names that the header has, the positions of the columns that claim it.

    A rename comes first, then our name alone, then our name with a unit, and last our name with any remark.
    """
    shown, names = labels(header), {column.name for column in columns}
    found: dict[str, list[int]] = {}
    for source, target in renames:
        if target in names and (places := _places(source, shown)):
            found.setdefault(target, []).extend(places)
    texts = [as_text(cell.strip()) for cell in header]
    for spelling, fits, wanted in _spellings(tuple(columns)):
        taken, settled = {place for places in found.values() for place in places}, set(found)
        for place, text in enumerate(texts if wanted else ()):
            column = wanted.get(spelling(text)) if place not in taken else None
            if column and column.name not in settled and (not fits or fits(column, *_units.split(text))):
                found.setdefault(column.name, []).append(place)
    # A remark that a column of the same unit has too is that unit: 'MTTF (runs)' and 'Age (runs)'.
    marked = {(c.same_unit, _units.split(texts[at])[1]) for c in columns if c.same_unit for at in found.get(c.name, ())}
    for column in (column for column in columns if marked and column.name not in found):
        for place, (name, remark, _) in enumerate(map(_units.split, texts)):
            if remark and (column.same_unit, remark) in marked and is_named(column, name):
                found.setdefault(column.name, []).append(place)
    return found


def joined(upper: list[str], lower: list[str], columns: Sequence[Column], renames: Renames) -> list[str]:
    """The `lower` row as a header, with what the row above adds: the rest of one of our names, or a unit."""
    if any(_numbers.is_number(cell.strip()) for cell in lower):
        return lower
    cells, span = [], ""
    found = claims(lower, columns, renames)
    if len(claims(upper, columns, renames)) > len(found):  # the lower row only finishes its names
        found = {}
    numeric = {at for c in columns if c.kind in ("number", "integer") for at in found.get(c.name, ())}
    used = {place for places in found.values() for place in places}
    above = [as_text(cell.strip()) for cell in upper]
    units = [_units.parse(cell.strip("()[]")) for cell in above]
    only_units = all(unit or is_legend(cell) for cell, unit in zip(above, units, strict=True))
    for place, (top, cell) in enumerate(zip_longest(above, lower, fillvalue="")):
        span, text = top or span, cell.strip()  # a merged cell holds its text at the left
        if place in used:
            unit = units[place] if top and only_units and place in numeric and not _units.split(text)[1] else None
            cells.append(f"{text} ({top.strip('()[]')})" if unit and unit.kind != "count" else cell)
            continue
        ways = ([f"{span} {text}", f"{text} {span}"] if span else []) if text else [top] if top else []
        ways += [f"{top} ({text.strip('()[]')})"] if top and text and _units.parse(text.strip("()[]")) else []
        cells.append(next((way for way in ways if claims([way], columns, renames).keys() - found.keys()), cell))
    return cells if any(cells[len(lower) :]) else cells[: len(lower)]


def is_named(column: Column, header: str) -> bool:
    """Whether a header is the column's whole name, or an alias."""
    return _loose(header) in map(key, (column.name, *column.aliases))


def _loose(header: str) -> str:
    return key(_PUNCTUATION.sub("", header))


def _stem(header: str) -> str:
    return _loose(_units.split(header)[0])


def _takes_unit(column: Column, name: str, remark: str, unit: _units.Unit | None) -> bool:
    if not unit or column.kind not in ("number", "integer"):
        return bool(remark) and is_legend(remark) and is_named(column, name)
    if ours := _units.name_and_unit(column)[1]:
        return _units.factor(unit, ours) is not None
    return column.kind == "number" or unit.kind == "count"


def _takes_remark(column: Column, name: str, remark: str, unit: _units.Unit | None) -> bool:
    """A remark may make it another column, as in 'Cost (old)', so only a column that we cannot do without takes it."""
    return column.required and not unit and bool(remark) and is_named(column, name)


@lru_cache(maxsize=20)
def _spellings(columns: tuple[Column, ...]) -> list[tuple[Callable[[str], str], Any, dict[str, Column]]]:
    """In order of preference: how to spell a header, what its remark must be, and the column for each spelling."""
    names = {key(column.name): column for column in columns}
    aliases = {key(alias): column for column in columns for alias in column.aliases}
    stems = {key(_units.name_and_unit(column)[0]): column for column in columns} | names
    ways = ((key, None), (_loose, None), (_stem, _takes_unit), (_stem, _takes_remark))
    return [(way, fits, wanted) for way, fits in ways for wanted in (stems if fits else names, aliases)]


def _places(source: str, shown: Sequence[str]) -> list[int]:
    if source in shown:
        return [shown.index(source)]
    wanted = {key(source), key(source.strip("\"'"))}
    places = [place for place, label in enumerate(shown) if label and key(label) in wanted]
    return places or [place for place, label in enumerate(shown) if _stem(label) and _stem(label) in wanted]


def check_header(
    header: Sequence[str], schema: Schema, renames: Renames, others: Sequence[Schema], report: Report
) -> dict[str, list[int]]:
    """The claims of a header that has all that the schema and `columns` ask for."""
    shown, names = labels(header), [column.name for column in schema.columns]
    found = claims(header, schema.columns, renames)
    used = {place for places in found.values() for place in places}
    spare = [label for place, label in enumerate(shown) if label and place not in used]
    missing = [column.name for column in schema.columns if column.required and column.name not in found]
    its_columns = f"Its columns are {quoted_list([label for label in shown if label])}."
    elsewhere = {column.name for other in others for column in other.columns}
    served = {target for source, target in renames if _places(source, shown)}
    for source, target in renames:
        if target not in names or _places(source, shown):
            continue
        # A rename may be meant for the notebook's other file, unless it is a near miss that this file needs.
        near_miss = target not in served and closest(source, spare, 0.6 if target in missing else 0.8)
        if target not in elsewhere or near_miss:
            hint = did_you_mean(source, [label[:50] for label in shown], 0.6)
            raise InputError(f"columns: {report.source} has no column {quoted(source)}.{hint} {its_columns}")
    if missing:
        example = ",".join(f"{(closest(name, spare) or 'your header')[:50]}={name}" for name in missing)
        raise InputError(
            f"{report.source} lacks the {schema.name} column{'s' * (len(missing) > 1)} {', '.join(missing)}. "
            f'{its_columns} Rename yours with columns, as in "{example}".'
        )
    return found


def settle_claims(found: dict[str, list[int]], grid: Grid, schema: Schema, source: str) -> dict[str, int]:
    """One column for each name. Of several that differ, only one may be in the unit that the table uses."""
    shown, chosen = grid.labels, {}
    units = [_units.split(label)[2] for label in shown]
    for column in (column for column in schema.columns if column.name in found):
        name, places = column.name, found[column.name]
        filled = [place for place in places if any(block.strip("\0") for block in grid.columns[place])] or places
        peers = [found.get(c.name, []) for c in schema.columns if c.same_unit and c.same_unit == column.same_unit]
        usual = [_units.name_and_unit(column)[1], *(units[peer[0]] for peer in peers if len(peer) == 1)]
        if all(units[place] for place in filled):
            filled = [
                at for at in filled if (u := units[at]) and any(o and _units.alike(u, o) for o in usual)
            ] or filled
        if any(grid.columns[place] != grid.columns[filled[0]] for place in filled[1:]):
            raise InputError(
                f"{source}: the columns {quoted_list([shown[place] for place in filled])} differ, and each could be "
                f'{name}. Choose one with columns, as in "{shown[filled[-1]]}={name}".'
            )
        chosen[name] = filled[0]
    return chosen
