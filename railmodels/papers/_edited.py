"""A reader may edit the files under data/, so a slip in one must name the file."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from railmodels.errors import InputError


@contextmanager
def data_file(path: Path) -> Iterator[None]:
    """Turn what goes wrong while the contents of `path` are taken apart into an InputError that names it."""
    try:
        yield
    except FileNotFoundError:
        raise InputError(f"There is no file {path}") from None
    except KeyError as error:
        raise InputError(f"{path} needs {error.args[0]}") from None
    except (TypeError, ValueError) as error:
        raise InputError(f"{path}: {error}") from None
