from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# Derandomised, so that a failure is the code's and not the day's; compiling would break a deadline.
settings.register_profile(
    "ata", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("ata")


@pytest.fixture(scope="session")
def shared():
    """The acceptance specs and real data, which live beside the checkout and not in it."""
    folder = Path(__file__).parents[2] / "shared"
    if not (folder / "data").is_dir():
        pytest.skip("the reference data folder ../shared is absent")
    return folder
