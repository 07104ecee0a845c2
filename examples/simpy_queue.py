"""The 0.9-quantile of the wait at a SimPy counter, simulated for only as long as Sequest needs."""

import random
from collections.abc import Generator, Iterator

import simpy

import tavc

ARRIVAL_RATE, SERVICE_RATE = 0.5, 1.0


def waits(seed: int) -> Iterator[float]:
    """Each customer's wait, in order. The model advances only when another one is asked for."""
    rng, env = random.Random(seed), simpy.Environment()
    counter = simpy.Resource(env, capacity=1)
    observed: list[float] = []

    def customer() -> Generator[simpy.Event, None, None]:
        arrived = env.now
        with counter.request() as turn:
            yield turn
            observed.append(env.now - arrived)
            yield env.timeout(rng.expovariate(SERVICE_RATE))

    def arrivals() -> Generator[simpy.Event, None, None]:
        while True:
            yield env.timeout(rng.expovariate(ARRIVAL_RATE))
            env.process(customer())

    env.process(arrivals())
    while True:
        env.step()
        yield from observed
        observed.clear()


if __name__ == "__main__":
    result = tavc.sequest(waits(seed=1), 0.9, rel_precision=0.05)
    print(result)
