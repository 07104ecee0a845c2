"""How close risk-efficient stopping comes to the optimum, on AR(1) with φ = 0.9."""

from paper_checks.papers.risk2020.stopping import efficiency

if __name__ == "__main__":
    print("| A/c | runs | E[T]/n* | risk over optimal risk |\n|---|---|---|---|")
    for cost, runs in ((1e4, 20000), (1e6, 10000), (1e8, 4000)):
        found = efficiency(cost, runs)
        cells = ("{:.3f} ± {:.3f}".format(*pair) for pair in (found.length, found.risk))
        print(f"| {cost:.0e} | {runs} | {' | '.join(cells)} |")
