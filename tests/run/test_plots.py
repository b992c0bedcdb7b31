"""Pictures of one run."""

import sys

import pytest

import dmacs as api
from tests.study.test_study import HOSTILE
from tests.support import run


@pytest.mark.parametrize(
    ("kind", "magic"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")]
)
def test_plots_keep_names_as_text(tmp_path, kind, magic):
    problem = api.Tsp.from_coordinates(
        [[0, 0], [1, 0], [2, 5]], name=HOSTILE, ids=["$a^$", "<b>", "_c"]
    )
    figure = api.solve(problem).plot(path := tmp_path / f"a.{kind}", by_rank=True)
    assert path.read_bytes().startswith(magic) and figure._repr_png_().startswith(b"\x89PNG")
    assert sorted(map(tuple, figure.axes[0].lines[0].get_xydata()[:3].tolist())) == [
        (0, 0),
        (1, 0),
        (2, 5),
    ]


def test_a_missing_matplotlib_is_reported_before_the_search(cities):
    code = "import sys; sys.modules['matplotlib'] = None; from dmacs.cli.main import main; main()"
    done = run(
        [sys.executable, "-c", code, "solve", cities, "--plot", "a.png", "--time-limit", 999],
        status=2,
    )
    assert "pip install 'dmacs[plot]'" in done.stderr
