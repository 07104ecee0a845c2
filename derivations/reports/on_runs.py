"""What `tavc derive` adds on request: an interval's coverage, and the simulated optimum."""

from dataclasses import asdict

from derivations.analysis.coverage import Rule, interval
from derivations.processes.process import Process, check_process
from derivations.reports.summary import Line, Summary


def add_coverage(summary: Summary, process: Process, n: int, m: int, rule: Rule) -> None:
    found = interval(summary.estimator.terms, check_process(process), n, m, rule)
    summary.fields["coverage"] = {"m": m, "confidence": rule.nominal, **found._asdict()}
    summary.sections[f"Coverage at m = {m}"] = [
        Line(f"of {rule}"),
        Line(
            f"c = {found.critical:.6g}, exact coverage {found.coverage:.7g}, "
            f"mean half-width {found.half_width:.6g}"
        ),
    ]


def add_simulated(
    summary: Summary, process: Process, n: int, replications: int | None, seed: int
) -> None:
    found = summary.estimator.optimum(
        process, n, over="simulated", rng=seed, replications=replications
    )
    summary.fields["simulated"] = {"process": repr(process), "n": n, "seed": seed, **asdict(found)}
    title = f"Simulated on {process!r}, with n = {n} and seed {seed}"
    summary.sections[title] = list(map(Line, repr(found).splitlines()))
