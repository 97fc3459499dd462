"""The thesis's inputs to its decision model, from `data/rail_decisions`."""

from os import PathLike

from railmodels.models.rail import Catalogue
from railmodels.papers import _data


def inputs(data: str | PathLike[str] | None = None) -> Catalogue:
    """The inputs of Sancho's decision model, for the rail profiles UIC54 and UIC60.

    All are printed in the thesis but the discount factor and the height-wear curves, which are our calibration.

    Parameters
    ----------
    data
        A folder laid out as `data/`. The default is the compendium's own.

    Examples
    --------
    >>> from railmodels.models import rail
    >>> rail.solve(inputs().rail("UIC60")).first_grinding_mgt
    240.0
    """
    return Catalogue(**_data.toml("rail_decisions/decisions.toml", data))
