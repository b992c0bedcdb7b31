"""What a release has stored opens whole: checkpoints and study folders."""

import csv
import dataclasses
import json
import runpy
from pathlib import Path

import h5py
import numpy as np
import pytest

import dmacs as api
from tests.support import RELEASED, in_process, report

STATES = json.loads((RELEASED / "checkpoints.json").read_text())
# These say when and how a file was last saved.
OF_THE_SAVE = {"saved_at", "written_by", "seconds", "ranks", "stopped_by", "options"}


def contents(path):
    with h5py.File(path) as file:
        found = {f"@{key}": value for key, value in file.attrs.items() if key not in OF_THE_SAVE}

        def add(name, node):
            found.update({f"{name}@{key}": value for key, value in node.attrs.items()})
            if isinstance(node, h5py.Dataset):
                found[name] = node[:]

        file.visititems(add)
    return found


def only(value, like):
    """Leave out the fields that a later release has added, at any depth."""
    if isinstance(like, dict):
        return {key: only(value[key], like[key]) for key in like}
    if isinstance(like, list):
        return [only(*pair) for pair in zip(value, like, strict=True)]
    return value


@pytest.mark.parametrize("name", STATES)
def test_a_checkpoint_opens_whole_and_its_run_goes_on(released, name):
    path, state = Path(f"checkpoints/{name}.h5"), STATES[name]
    assert only(in_process("inspect", path), like=state) == state

    options = {"ranks": len(state["colonies"])}
    if state["problem"] == "custom":
        own = runpy.run_path("program.py")["assignment"]("inputs/profits.txt")
        options["problem"] = dataclasses.replace(own, file="inputs/profits.txt")
    sense = -1 if state["problem"] in ("knapsack", "custom") else 1
    # A target that is met already makes it load everything, and save it again under the new name.
    flags = [f"--target={sense * 1e15}", "--checkpoint=copy.h5", "--ranks", options["ranks"]]
    if "problem" in options:
        flags += ["--problem=program.py:assignment", "--instance=inputs/profits.txt"]
    same = (report if options["ranks"] > 1 else in_process)("resume", path, *flags)
    assert (same["solution"], same["tours"]) == (state["solution"], state["tours"])
    saved_again = contents("copy.h5")
    if outline := saved_again.get("instance@outline"):  # It notes where --instance is.
        saved_again["instance@outline"] = outline.replace(bytes(released) + b"/", b"")
    for key, value in contents(path).items():
        assert np.array_equal(saved_again[key], value), key

    onward = api.resume(path, iterations=state["iterations"] + 3, **options)
    assert onward.iterations == state["iterations"] + 3 or onward.stopped_by == "optimal"
    for colony in state["colonies"]:  # Before its first iteration, a colony's tour is not kept.
        assert sense * onward.cost <= sense * colony["cost"] or not colony["iterations"]


def table(path):
    with Path(path).open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("name", ["tours", "knapsack"])
def test_a_study_folder_is_collected(released, name):
    folder = released / "studies" / name
    runs, summary = table(folder / "runs.csv"), table(folder / "summary.csv")
    for old in folder.glob("*.csv"):
        old.unlink()
    in_process("study", f"studies/{name}.toml", "--output", folder, "--collect")
    for now, then in zip(table(folder / "runs.csv"), runs, strict=True):
        assert now.items() >= then.items() and now["status"] == "ok"
    for now, then in zip(table(folder / "summary.csv"), summary, strict=True):
        assert now.keys() >= then.keys()
        assert all(now[key] == then[key] for key in ("runs", "best", "mean", "seconds"))
    assert (folder / "projections.csv").exists() == (name == "tours")
