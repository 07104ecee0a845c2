"""The packages that stand beside `tavc`, whose plain names a user's own files may also have."""

import sys
from importlib.util import find_spec, module_from_spec, spec_from_file_location
from pathlib import Path

PACKAGES = ("numeric", "derivations", "paper_checks")


def load_packages() -> None:
    """Import each package, which costs nothing, or name the file that is in its way."""
    for name in PACKAGES:
        ours = Path(__file__).parent.parent / name / "__init__.py"
        found = _location(name)
        if found is not None and found.resolve() != ours.resolve():
            _refuse(name, found.parent if found.name == "__init__.py" else found)
        if name not in sys.modules:
            # By its path, since a folder of data with this name can hide an editable install.
            spec = spec_from_file_location(name, ours)
            assert spec and spec.loader
            sys.modules[name] = module_from_spec(spec)
            spec.loader.exec_module(sys.modules[name])


def _location(name: str) -> Path | None:
    """What has been imported under this name, or else the file that would be."""
    if module := sys.modules.get(name):
        places = [getattr(module, "__file__", None), *getattr(module, "__path__", ()), name]
        return Path(next(place for place in places if place))
    spec = find_spec(name)
    return Path(spec.origin) if spec and spec.origin else None


def _is_command() -> bool:
    program = sys.argv[0] if sys.argv else ""
    if program == "-m":  # Python is still looking for the module that it was asked to run.
        return sys.orig_argv[-len(sys.argv)] in ("tavc", "-mtavc")
    return Path(program).name in ("tavc", "tavc.exe")


def _refuse(name: str, path: Path) -> None:
    message = (
        f"{path.absolute()} hides tavc's own package {name!r}; "
        "rename it, or work from another folder"
    )
    if _is_command():
        print(f"error: {message}", file=sys.stderr)
        raise SystemExit(2)
    raise ImportError(message, path=str(path))
