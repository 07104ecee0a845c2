import gc

import pytest
from hypothesis import HealthCheck, Phase, given, seed, settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--effort", type=int, default=1, help="multiplies the drawn estimators")
    parser.addoption("--draws", type=int, default=0, help="the seed of the drawn estimators")


def pytest_collection_finish():
    """The collector would otherwise walk all that was imported, many times in each test."""
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.fixture
def drawing(request):
    """Runs a property on so many examples, with a seed for each test."""

    def run(examples, *strategies):
        def decorate(check):
            options = settings(
                max_examples=examples * request.config.getoption("effort"),
                derandomize=False,
                database=None,
                phases=[Phase.generate],
                suppress_health_check=list(HealthCheck),
            )
            seeded = seed(f"{request.node.name} {request.config.getoption('draws')}")
            seeded(options(given(*strategies)(check)))()

        return decorate

    return run


@pytest.fixture
def quick(request):
    """Whether to leave the slow draws to benchmarks/properties.py."""
    return request.config.getoption("effort") == 1
