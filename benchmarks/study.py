"""A study on two cores against the same study on one, with the workers' start-up included.

Run it on an idle machine. The optional argument is the number of replications.
"""

import os
import sys
import time
from functools import partial

import tavc

TARGET = 1.7


def main() -> None:
    if (os.cpu_count() or 1) < 2:
        sys.exit("this benchmark needs two cores")
    replications = int(sys.argv[1]) if len(sys.argv) > 1 else 500
    process = tavc.MM1(0.9)
    run = partial(tavc.study, partial(tavc.sequest, p=0.9), process, truth=process.quantile(0.9))
    run(2, workers=1, progress=False)  # Compiles the sampler, which is then cached on disk.
    seconds, found = [], []
    for workers in (1, 2):
        began = time.perf_counter()
        found.append(run(replications, workers=workers))
        seconds.append(time.perf_counter() - began)
        print(f"{replications} replications of Sequest, workers={workers}: {seconds[-1]:.1f} s")
    ratio, same = seconds[0] / seconds[1], found[0] == found[1]
    print(f"speed-up {ratio:.2f} (target {TARGET}); identical results: {same}")
    sys.exit(not (same and ratio >= TARGET))


if __name__ == "__main__":
    main()
