"""Reading TOML, and writing files and folders so that an interrupted run leaves nothing half written."""

import json
import os
import shutil
import tempfile
import tomllib
import uuid
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from railmodels.errors import InputError


def load_toml(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except FileNotFoundError:
        raise InputError(f"There is no file {path}") from None
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise InputError(f"{path}: {error}") from None


def write_bytes(path: Path, content: bytes | Iterable[bytes]) -> None:
    """Replace `path` in one step."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name[:80]}.{uuid.uuid4().hex[:12]}.partial")
    try:
        with partial.open("wb") as file:
            file.writelines([content] if isinstance(content, bytes) else content)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def write_json(path: Path, content: Any) -> None:
    write_bytes(path, (json.dumps(content, indent=1, allow_nan=False) + "\n").encode())


def files_in(folder: Path) -> list[Path]:
    """The files under `folder`, relative to it."""
    return sorted(path.relative_to(folder) for path in folder.rglob("*") if path.is_file())


@contextmanager
def staged(out: Path, outdated: Collection[Path] = ()) -> Iterator[Path]:
    """Yield an empty folder. If the block succeeds, all of its files move into `out`; if one cannot, none does.

    The `outdated` files of `out` go in the same step. The block may still add to them.
    """
    nearest = next(folder for folder in [out, *out.absolute().parents] if folder.exists())
    if not nearest.is_dir():
        raise InputError(f"out: {nearest} is a file, not a folder")
    stage = Path(tempfile.mkdtemp(prefix=".railmodels-", dir=nearest)).absolute()
    try:
        yield stage
        _swap(stage, out, outdated, Path(f"{stage}-old"))
    finally:
        shutil.rmtree(stage, ignore_errors=True)


def _swap(stage: Path, out: Path, outdated: Collection[Path], aside: Path) -> None:
    """Move the old files aside and the new ones in, and undo every move if one fails."""
    new = files_in(stage)
    old = [file for file in dict.fromkeys([*new, *outdated]) if (out / file).is_file() or (out / file).is_symlink()]
    moves = [*((file, out, aside) for file in old), *((file, stage, out) for file in new)]
    done, made = [], []
    try:
        for file, source, target in moves:
            made += [folder for folder in reversed((target / file).parents) if not folder.exists()]
            (target / file).parent.mkdir(parents=True, exist_ok=True)
            os.replace(source / file, target / file)
            done.append((file, source, target))
    except BaseException as error:
        for moved, source, target in reversed(done):
            os.replace(target / moved, source / moved)  # if even this fails, the old files survive in `aside`
        for folder in reversed(made):
            with suppress(OSError):
                folder.rmdir()
        if isinstance(error, OSError):
            raise InputError(
                f"{out / file} cannot be replaced ({error.strerror}). Close it if it is open in another program, "
                f"and run again. {out} is as it was."
            ) from None
        raise
    shutil.rmtree(aside, ignore_errors=True)
