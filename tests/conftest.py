import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of reference data. It is not part of the project, but CI must have it."""
    if not DATA.is_dir():
        assert not os.environ.get("CI"), f"CI needs the reference data at {DATA}"
        pytest.skip("the reference data is not at ../shared/data")
    return DATA
