import pytest

from dmacs.opencl.program import GROUP_SIZE


@pytest.fixture(params=[1, 32, 64, 256])
def group(request, monkeypatch):
    """Each size of a work group in turn."""
    monkeypatch.setenv(GROUP_SIZE, str(request.param))
    return request.param
