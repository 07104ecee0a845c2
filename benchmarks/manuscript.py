"""Wall time of `tavc check` on a manuscript from a cold start, against the limit of 20 s.

The ratio is to a bare `import sympy` timed in the same run. With no arguments, the manuscript is
the example's body, repeated to the length of a paper. Otherwise they go to `tavc check`:

python benchmarks/manuscript.py paper.md
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

LIMIT = 20
EXAMPLE = Path(__file__).resolve().parent.parent / "examples" / "draft.tex"
PROSE = "The run $Y_1, \\dots, Y_n$ is stationary, and its mean $\\mu$ is unknown.\n" * 100


def timed(*arguments: str) -> tuple[float, subprocess.CompletedProcess]:
    start = time.perf_counter()
    done = subprocess.run([sys.executable, *arguments], capture_output=True, text=True)
    return time.perf_counter() - start, done


def long_example(folder: str) -> list[str]:
    preamble, body = EXAMPLE.read_text(encoding="utf-8").split("\\begin{document}")
    path = Path(folder) / "long.tex"
    path.write_text(preamble + (PROSE + body.replace("\\end{document}", "")) * 8, encoding="utf-8")
    return [str(path)]


def main() -> None:
    base = min(timed("-c", "import sympy")[0] for _ in range(3))
    with tempfile.TemporaryDirectory() as folder:
        took, done = timed("-m", "tavc", "check", "--json", *(sys.argv[1:] or long_example(folder)))
    if done.returncode > 1:
        sys.exit(done.stderr)
    report = json.loads(done.stdout)
    print(f"{len(report['claims'])} equations judged and {len(report['skipped'])} skipped")
    print(f"{took:.1f} s (limit {LIMIT}), {took / base:.1f} times import sympy ({base:.2f} s)")


if __name__ == "__main__":
    main()
