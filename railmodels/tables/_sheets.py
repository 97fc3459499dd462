"""Lay the tables of several sheets end to end."""

from collections.abc import Sequence

from railmodels.errors import InputError
from railmodels.tables import _units
from railmodels.tables._cells import JOIN, Grid
from railmodels.tables._header import key
from railmodels.tables._report import Report, quoted

Part = tuple[Grid, dict[str, int]]  # a table, and the place of each of our columns in it


def stack(parts: Sequence[Part], report: Report) -> Part:
    """One table. Columns are matched by our name or else their header, and are blank where a sheet lacks them."""
    if len(parts) == 1:
        return parts[0]
    keyed = []
    for grid, places in parts:
        ours = {place: name for name, place in places.items()}
        keyed.append({ours.get(at) or f" {key(label) or at}": at for at, label in enumerate(grid.labels)})
    names = list(dict.fromkeys(name for keys in keyed for name in keys))
    whole = Grid(parts[0][0].layout, [""] * len(names), [], [[] for _ in names], [""] * len(names))
    for place, name in enumerate(names):
        having = [(grid, keys[name]) for (grid, _), keys in zip(parts, keyed, strict=True) if name in keys]
        units = [_units.parse(grid.under[at]) or _units.split(grid.labels[at])[2] for grid, at in having]
        stating = [(grid, at, unit) for (grid, at), unit in zip(having, units, strict=True) if unit]
        grid, at = (stating or having)[0][:2]
        whole.labels[place], whole.under[place] = grid.labels[at], grid.under[at]
        for other, _, unit in stating if not name.startswith(" ") else ():
            if not _units.alike(unit, stating[0][2]):
                raise InputError(
                    f"{report.source}: {name} is in {stating[0][2]} on the sheet {quoted(str(grid.layout.sheet))}, "
                    f"but in {unit} on {quoted(str(other.layout.sheet))}. Use one unit, or choose one with sheet."
                )
        for (grid, _), keys in zip(parts, keyed, strict=True):
            blank = [JOIN * (len(rows) - 1) for rows in grid.row_numbers]
            whole.columns[place] += grid.columns[keys[name]] if name in keys else blank
            if name not in keys and not name.startswith(" "):
                sheet = quoted(str(grid.layout.sheet))
                report.warn(f"The sheet {sheet} has no column {name}, so it is blank there. Check that sheet's header.")
    whole.row_numbers.extend(rows for grid, _ in parts for rows in grid.row_numbers)
    whole.banners.update(*(grid.banners for grid, _ in parts))
    return whole, {name: place for place, name in enumerate(names) if not name.startswith(" ")}
