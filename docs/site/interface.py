"""The Python interface as the site shows it: which names have a page, and what is on each."""

import inspect
import pkgutil
import re
from functools import cached_property
from pathlib import Path

import tavc
from derivations.processes.process import Process

INDEX = Path(__file__).parents[1] / "python.md"
NAMES = re.findall(r"^   ~?(\w+(?:\.\w+)+)$", INDEX.read_text(encoding="utf-8"), re.MULTILINE)
THINGS = {name: pkgutil.resolve_name(name) for name in NAMES}
CLASSES = {thing.__name__: name for name, thing in THINGS.items() if isinstance(thing, type)}


def family(name: str) -> str:
    """The class whose page has this one's methods, if that is another."""
    for base in (tavc.Estimator, Process):
        if base in THINGS[name].__mro__[1:]:
            return CLASSES[base.__name__]
    return ""


def fields(name: str) -> list[str]:
    """What a result holds. Users read these, and never construct one."""
    if name.startswith("tavc."):
        return []
    bases = reversed(THINGS[name].__mro__)
    return [key for base in bases for key in inspect.get_annotations(base) if key[0] != "_"]


def members(name: str) -> dict[str, object]:
    """The methods and properties on a class's page. ":meta private:" keeps one off it."""
    cls = THINGS[name]
    shown = vars(cls).keys() - dir(THINGS[base]) if (base := family(name)) else dir(cls)
    return {
        key: member
        for key in sorted(shown)
        if not key.startswith("_")
        and (
            inspect.isfunction(member := getattr(cls, key, None))
            or isinstance(member, property | cached_property)
        )
        and not is_private(cls, key)
    }


def is_private(cls: type, key: str) -> bool:
    return any(
        ":meta private:" in (vars(base)[key].__doc__ or "")
        for base in cls.__mro__
        if key in vars(base)
    )
