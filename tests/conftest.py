from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--effort", type=int, default=1, help="multiplies the drawn estimators")
    parser.addoption("--draws", type=int, default=0, help="the seed of the drawn estimators")
