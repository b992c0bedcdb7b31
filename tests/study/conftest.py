import pytest

from tests.support import write_instance


@pytest.fixture
def job(tmp_path):
    """Write a job file beside a.tsp."""
    write_instance(tmp_path / "a.tsp", 60)

    def write(text, instance="a.tsp"):
        (tmp_path / "job.toml").write_text(f"instances = ['''{instance}''']\n{text}")
        return tmp_path / "job.toml"

    return write
