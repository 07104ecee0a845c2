import math
import runpy
from pathlib import Path

EXAMPLE = Path(__file__).parent.parent / "examples" / "simpy_queue.py"


def test_the_simpy_example_covers_the_exact_quantile(capsys):
    names = runpy.run_path(str(EXAMPLE), run_name="__main__")
    result, arrival, service = names["result"], names["ARRIVAL_RATE"], names["SERVICE_RATE"]
    exact = math.log(arrival / service / 0.1) / (service - arrival)  # Pr(W > x) = ρ·e^(−(ω − λ)x)
    assert result.complete
    assert abs(result.estimate - exact) < result.half_width <= 0.05 * result.estimate
    assert "95% interval" in capsys.readouterr().out
