"""Finding papers and running their claims."""

from collections.abc import Iterator
from dataclasses import dataclass
from importlib import import_module

from paper_checks.claims import Claim, Outcome, Paper

PAPERS = ("mse2011", "jackknife2015")


@dataclass(frozen=True)
class Result:
    claim: Claim
    outcome: Outcome

    @property
    def as_known(self) -> bool:
        return self.outcome.verdict == self.claim.known


def load(name: str) -> Paper:
    if name not in PAPERS:
        raise ValueError(f"there is no paper {name!r}; choose from {', '.join(PAPERS)}")
    return import_module(f"paper_checks.{name}").paper


def run(paper: Paper) -> Iterator[Result]:
    for claim in paper.claims:
        yield Result(claim, claim.check())
