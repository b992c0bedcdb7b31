"""A refusal names what the user has typed."""

import shutil

import pytest

import dmacs as api
from tests.support import RELEASED, refusal


@pytest.mark.parametrize("chosen", [{"preset": "best"}, {"construction": "focused"}])
@pytest.mark.parametrize(
    ("other", "flag"),
    [
        ({"algorithm": "mmas"}, "--algorithm mmas"),
        ({"recombine": True}, "--recombine"),
        ({"local_search": "none"}, "--local-search none"),
    ],
)
def test_options_that_contradict_each_other_are_both_named(cities, chosen, other, flag):
    ((name, value),) = chosen.items()
    with pytest.raises(api.InputError, match=f"^--{name} {value} .*: leave out {flag}$"):
        api.solve(cities, **chosen, **other)


def test_resume_names_an_option_that_only_solve_takes():
    assert refusal("resume", "a.h5", "--alpha", 2).endswith(
        "--alpha cannot change when a run is resumed"
    )


def test_a_users_file_that_has_moved_points_to_the_option(tmp_path):
    path = shutil.copy(RELEASED / "inputs/profits.txt", tmp_path / "profits.txt")
    own = {"problem": f"{RELEASED}/program.py:assignment"}
    api.solve(path, iterations=1, checkpoint=tmp_path / "a.h5", **own)
    moved = path.rename(tmp_path / "moved.txt")
    with pytest.raises(api.InputError, match=r"profits\.txt is gone: .* --instance"):
        api.resume(tmp_path / "a.h5", **own)
    with pytest.raises(api.InputError, match=r"^cannot read .*profits\.txt"):
        api.solve(path, **own)
    assert api.resume(tmp_path / "a.h5", instance=moved, **own).iterations == 1
