"""Write waits.csv: the waits of 200,000 customers at an M/M/1 queue that starts empty.

The server is busy 80% of the time, so the steady-state mean is 4 and σ² is 1976.
"""

import numpy as np

import tavc

waits = tavc.MM1(0.8).stream(rng=1, start="empty")(200_000)
np.savetxt("waits.csv", waits, fmt="%.6f", header="wait", comments="")
