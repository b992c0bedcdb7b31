import pytest

from dmacs import InputError
from dmacs.opencl.devices import find_devices
from dmacs.opencl.program import GROUP_SIZE


@pytest.fixture(scope="session", autouse=True)
def driver():
    try:
        find_devices()
    except InputError as error:
        pytest.skip(str(error))


@pytest.fixture(params=[1, 32, *(pytest.param(n, marks=pytest.mark.drill) for n in (64, 256))])
def group(request, monkeypatch):
    """Each size of a work group in turn. The driver compiles every program for each."""
    monkeypatch.setenv(GROUP_SIZE, str(request.param))
    return request.param
