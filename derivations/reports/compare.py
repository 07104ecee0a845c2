"""Bias, variance, MSE and coverage of several estimators on one process, as a table and a plot."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import sympy as sp

from derivations.analysis import optimum
from derivations.analysis.at_size import cumulant_notes, exact_moments
from derivations.analysis.coverage import Interval, NoLimit, Rule, interval, require_exact
from derivations.conditions import LargeCumulant
from derivations.definitions.terms import Terms, place, unit, whole
from derivations.estimators.estimator import Estimator, check_estimator
from derivations.moments import limit
from derivations.processes.process import Process, check_process
from derivations.reports import comparison_plot
from numeric.display import Records, Tabular, cell
from numeric.progress import tracked

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SIZES = 14
"""How many batch sizes the default range has, at most, besides the best."""


@dataclass(frozen=True, repr=False)
class Comparison(Tabular):
    """`rows` has a dict for each estimator and size: estimator, n, m, bias, variance, mse, best.

    `against` is "m" or "n", and `variance_kind` is "exact" or "limiting". With coverage,
    a row also has critical, coverage and half_width.
    """

    rows: list[dict[str, Any]]
    process: str
    against: str
    variance_kind: str
    notes: tuple[str, ...] = ()
    _rule: Rule | None = None

    @property
    def _title(self) -> str:
        sizes = "".join(
            f", {name} = {self.rows[0][name]}"
            for name in ("n", "m")
            if name != self.against and len({row[name] for row in self.rows}) == 1
        )
        return f"Exact bias and {self.variance_kind} variance on {self.process}{sizes}"

    def _records(self) -> Records:
        return self.rows

    def _table(self) -> tuple[str, list[str], list[list[Any]], list[str]]:
        headings = {key: key for key in ("estimator", "n", "m", "bias")}
        headings |= {"variance": f"{self.variance_kind} variance", "mse": "MSE"}
        if self._rule:
            headings |= {"critical": "c", "coverage": "coverage", "half_width": "half-width"}
        rows = [[*map(row.get, headings), "*" if row["best"] else ""] for row in self.rows]
        return self._title, [*headings.values(), ""], rows, list(self.notes)

    def plot(self) -> "Figure":
        """Plot |bias|, variance and MSE on log axes.

        Coverage and mean half-width, if asked for, come below, and one against the other.

        Returns:
            A Matplotlib figure.

        Examples:
            >>> import tavc
            >>> figure = tavc.compare(["nbm"], "ar1(0.5)", n=100, m=[5, 10]).plot()
        """
        title = cell(self._title)
        if self._rule:
            title += f"\nCoverage of {self._rule}"
        if any(isinstance(note, LargeCumulant) for note in self.notes):
            title += (
                "\nVariance and MSE leave out the fourth cumulants, which matter here: "
                'check them with optimum(over="simulated").'
            )
        nominal = self._rule.nominal if self._rule else None
        return comparison_plot.draw(self.rows, self.against, self.variance_kind, title, nominal)


def _labelled(estimators: Any) -> dict[str, Estimator]:
    if isinstance(estimators, str | Estimator):
        estimators = [estimators]
    if not isinstance(estimators, Iterable):
        raise TypeError(f'estimators must be a list such as ["nbm", "obm"], got {estimators!r}')
    pairs = estimators.items() if isinstance(estimators, Mapping) else ((e, e) for e in estimators)
    found: dict[str, Estimator] = {}
    for label, given in pairs:
        if str(label) in found:
            raise ValueError(f"estimators has {str(label)!r} twice; give each one once")
        found[str(label)] = check_estimator(given)
    if not found:
        raise ValueError('estimators is empty; give a list such as ["nbm", "obm"]')
    return found


def _sizes(given: Any, name: str) -> list[int]:
    listed = isinstance(given, Iterable) and not isinstance(given, str)
    if not (sizes := sorted({whole(size, name) for size in (given if listed else [given])})):
        raise ValueError(f"{name} is empty; give a whole number or a list of them")
    return sizes


def _best(terms: Terms, process: Process, n: int) -> int:
    unit(terms)  # refuses a symbolic ratio, which the search would choose without saying
    return int(optimum.optimum(terms, process, sp.Integer(n), "usable").m)


def _around(terms: Terms, n: int, best: int) -> list[int]:
    """Sizes that can be run, from a sixteenth of the best to eight times it."""
    step = unit(terms)
    most = min(max(8 * best, 32 * step), n // 2)
    if not all(term.definition.few_squares for term in terms):
        most = min(most, max(best, 1024))  # the cost grows as m³
    least = step if step > 1 or any(term.definition.centred for term in terms) else 2
    grid = np.geomspace(max(best / 16, least) / step, most // step, _SIZES).round()
    return sorted({best, *(int(k) * step for k in grid)})


def _limit_notes(
    label: str, estimator: Estimator, process: Process, rows: list[dict[str, Any]]
) -> Iterator[str]:
    """What the limiting variance assumes, and one row where it lacks much: the best, if it does."""
    if held := estimator.variance_conditions():
        yield f"{label}: the limiting variance is exact where {' and '.join(held)}."
    for row in sorted(rows, key=lambda row: not row["best"]):
        for note in cumulant_notes(estimator.terms, process, row["n"], row["m"], row["variance"]):
            yield LargeCumulant(note.process, note.n, note.m, note.share, label)
            return


def _with_intervals(
    rows: list[dict[str, Any]], terms: Terms, process: Process, rule: Rule
) -> list[str]:
    """Add each row's interval. Gives a note if some have no critical value."""
    notes = []
    for row in tracked(rows, "computing coverage"):
        try:
            row |= interval(terms, process, row["n"], row["m"], rule)._asdict()
        except NoLimit as refusal:
            row |= dict.fromkeys(Interval._fields)
            notes.append(f"{row['estimator']} has no coverage at m = {row['m']}: {refusal}.")
    return notes[-1:]


def compare(
    estimators: Any,
    process: Any,
    *,
    n: Any,
    m: Any = None,
    coverage: bool = False,
    confidence: float = 0.95,
    critical: str | float = "limit",
) -> Comparison:
    """Bias, variance and MSE of estimators on a process, against m or against n.

    The variance is exact for a Gaussian or an ARMA process, and otherwise its limit as m → ∞.

    Parameters:
        estimators: A list, or a dict by label, of estimators or specs.
        process: A process or its spec.
        n: A run length, or a list of them.
        m: With one n, a list, or by default a range around each estimator's best size. With a list
            of n, one size, or by default the best at each n.
        coverage: Whether to add an interval's coverage and mean half-width, on a Gaussian process.
        confidence, critical: That interval, as in `Estimator.coverage`.

    Returns:
        A `Comparison`, which prints as a table and has `.plot()`.

    Examples:
        >>> import tavc
        >>> [row["bias"] for row in tavc.compare(["nbm"], "iid", n=100, m=[5, 10]).rows]
        [0.0, 0.0]
    """
    labelled, lengths = _labelled(estimators), _sizes(n, "n")
    process = check_process(process)
    process._require_numbers()
    sizes = None if m is None else _sizes(m, "m")
    against = "n" if len(lengths) > 1 else "m"
    if against == "n" and sizes and len(sizes) > 1:
        raise ValueError("n and m are both lists; give one n to vary m, or one m to vary n")
    rule = Rule.read(confidence, critical)
    if coverage:
        require_exact(process, lengths[-1])
    elif rule != Rule():
        raise ValueError("confidence and critical go with coverage=True")
    # The bias is a difference from σ², so below this it is rounding error.
    noise = 1e-13 * float(max(process.sigma2, process.autocovariance(0)))

    def rows_for(terms: Terms) -> Iterable[dict[str, Any]]:
        for length in lengths:  # refuse sizes that cannot be run before the slow work
            for size in sizes or ():
                place(terms, length, size)
        limiting = None if process.linear else process.substitute(limit.covariance(terms, terms))
        for length in lengths:
            best = 0 if sizes else _best(terms, process, length)
            shown = sizes or ([best] if against == "n" else _around(terms, length, best))
            for size in tracked(shown, "computing moments"):
                bias, variance = map(float, exact_moments(terms, process, length, size, limiting))
                bias = bias if abs(bias) > noise else 0.0
                moments = {"bias": bias, "variance": variance, "mse": bias**2 + variance}
                yield {"n": length, "m": size, **moments, "best": size == best}

    rows: list[dict[str, Any]] = []
    notes: list[str] = []
    for label, estimator in tracked(labelled.items(), "comparing estimators"):
        try:
            found = [{"estimator": label, **row} for row in rows_for(estimator.terms)]
        except ValueError as error:
            raise ValueError(f"{cell(label)}: {error}") from None
        if against == "m" and len(found) > 1:
            least = min(found, key=lambda row: row["mse"])
            found = [{**row, "best": row is least} for row in found]
        rows += found
        if coverage:
            notes += _with_intervals(found, estimator.terms, process, rule)
        if not process.linear:
            notes += _limit_notes(label, estimator, process, found)
    if coverage:
        notes.insert(0, f"The coverage and the mean half-width are those of {rule}.")
    if any(row["best"] for row in rows):
        notes.insert(0, f"* least MSE among the sizes {'given' if sizes else 'that can be run'}")
    kind = "exact" if process.linear else "limiting"
    return Comparison(rows, repr(process), against, kind, tuple(notes), rule if coverage else None)
