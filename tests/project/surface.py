"""Prints the public names of the package in the current folder. Run in a release, it makes `released/names.txt`."""

import importlib
import inspect
import pkgutil


def arguments(thing):
    """The arguments in order. `?` marks one that may be left out, and `=` one that can be given only by name."""
    try:
        found = inspect.signature(thing).parameters.values()
    except (TypeError, ValueError):
        return []
    named = [p for p in found if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    return [p.name + "=" * (p.kind == p.KEYWORD_ONLY) + "?" * (p.default is not p.empty) for p in named]


def accepts(old, new):
    """Whether every call that fitted the `old` arguments fits the `new`."""
    before, now = ({each.rstrip("=?"): each.endswith("?") for each in side} for side in (old, new))
    was, is_now = ([each.rstrip("?") for each in side if "=" not in each] for side in (old, new))
    needed = [name for name, optional in now.items() if not optional]
    return is_now[: len(was)] == was and set(before) <= set(now) and all(before.get(n) is False for n in needed)


def members(thing):
    own = {*dir(thing), *getattr(thing, "__dataclass_fields__", ())} - {*dir(tuple), *dir(Exception)}
    return sorted(name for name in own if not name.startswith("_"))


def surface():
    import railmodels

    inner = [found.name for found in pkgutil.walk_packages(railmodels.__path__, "railmodels.")]
    for path in ["railmodels", *sorted(name for name in inner if "._" not in name)]:
        module = importlib.import_module(path)
        offered = getattr(module, "__all__", [])
        for name in sorted(name for name in {*vars(module), *offered} if not name.startswith("_")):
            thing = getattr(module, name)
            if not inspect.ismodule(thing) and (name in offered or getattr(thing, "__module__", path) == path):
                yield f"{path}:{name}", arguments(thing)
                for member in members(thing) if inspect.isclass(thing) else ():
                    yield f"{path}:{name}.{member}", arguments(getattr(thing, member, None))


if __name__ == "__main__":
    for name, takes in surface():
        print(name, *takes)
