from functools import partial

from paper_checks import run
from paper_checks.papers.quantiles2018 import printed, simulation, tables


def test_the_whole_tables_resume_from_their_folder(tmp_path, monkeypatch):
    rows = (printed.row(1, 0.3), printed.row(2, 0.3))
    monkeypatch.setattr(simulation, "ROWS", rows)
    monkeypatch.setattr(tables, "ROWS", rows)
    monkeypatch.setattr(simulation, "REPLICATIONS", 6)
    monkeypatch.setattr(simulation, "simulate", partial(simulation.simulate, workers=1))

    def cells():
        paper = run.load("quantiles2018", full=True, results=str(tmp_path))
        return [c.check().cells for c in paper.claims if c.ref in ("Table 1", "Table 2")]

    first = cells()
    assert [len(table) for table in first] == [7, 7]
    assert cells() == first
    assert [len(file.read_text().splitlines()) for file in tmp_path.glob("*.jsonl")] == [7, 7]
