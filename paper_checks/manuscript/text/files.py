"""The files that a manuscript may read: those in its own folder, and below it."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from derivations.text.tokens import Place, Token
from paper_checks.manuscript.text.source import read_tokens

MAX_INPUTS = 1000
MAX_DEPTH = 30


class Folder:
    r"""`bases` are the folders that \import and \subfile have entered, the innermost first."""

    def __init__(self, main: Path) -> None:
        self._root = main.parent.resolve()
        self._open = [main.resolve()]
        self._count = 0
        self.bases: list[Path] = []

    def find(self, names: Iterable[str], others: Iterable[str] = ()) -> Path | None:
        r"""The first of the names that is a file. `others` are the folders of \input@path."""
        folders = [*self.bases, Path(), *map(Path, others)]
        return self.exactly(*(folder / name for name in names for folder in folders))

    def exactly(self, *names: str | Path) -> Path | None:
        """The first of the names, counted from the manuscript's folder, that is a file in it."""
        return next(filter(None, map(self._inside, names)), None)

    def _inside(self, name: str | Path) -> Path | None:
        try:
            path = (self._root / name).resolve()
            return path if path.is_relative_to(self._root) and path.is_file() else None
        except (OSError, ValueError, RuntimeError):
            return None

    @contextmanager
    def within(self, folder: Path) -> Iterator[None]:
        self.bases.insert(0, folder)
        try:
            yield
        finally:
            del self.bases[0]

    @contextmanager
    def reading(self, path: Path, place: Place) -> Iterator[list[Token]]:
        name = path.relative_to(self._root).as_posix()
        self._count += 1
        if path in self._open:
            raise ValueError(f"{place}: {name} is read from inside itself")
        if self._count > MAX_INPUTS or len(self._open) > MAX_DEPTH:
            raise ValueError(f"{place}: with {name}, the manuscript grows too large")
        self._open.append(path)
        try:
            yield read_tokens(path, name)
        finally:
            self._open.pop()
