"""The error for a user's bad input, the range check that raises it, and the warning for a doubtful answer."""

import math
from numbers import Real


class InputError(ValueError):
    """A parameter or file that cannot be used. The message names it."""

    def _render_traceback_(self) -> list[str]:
        # IPython shows this in place of a traceback.
        return [f"{type(self).__name__}: {self}"]


class DoubtWarning(UserWarning):
    """The answer may be wrong. The message says why, and what to do about it."""


def check_number(
    name: str,
    value: object,
    *,
    above: float | None = None,
    minimum: float | None = None,
    below: float | None = None,
    maximum: float | None = None,
    infinite: bool = False,
    whole: bool = False,
) -> float:
    """Return `value` as a float, or raise an InputError that names it and the bound it breaks."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise InputError(f"{name} must be a number, not {value!r}")
    try:
        number = float(value)
    except OverflowError:
        raise InputError(f"{name} is too large") from None
    if math.isnan(number) or (math.isinf(number) and not infinite):
        raise InputError(f"{name} must be a finite number, not {number}")
    if whole and not number.is_integer():
        raise InputError(f"{name} must be a whole number, not {number:.12g}")
    if above is not None and number <= above:
        raise InputError(f"{name} must be above {above:g}, not {number:.12g}")
    if minimum is not None and number < minimum:
        raise InputError(f"{name} must be at least {minimum:g}, not {number:.12g}")
    if below is not None and number >= below:
        raise InputError(f"{name} must be below {below:g}, not {number:.12g}")
    if maximum is not None and number > maximum:
        raise InputError(f"{name} must be at most {maximum:g}, not {number:.12g}")
    return number
