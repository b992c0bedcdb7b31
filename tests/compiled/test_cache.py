import os
import shutil
import sys

import numpy as np

from dmacs.compiled.jit import uncached
from dmacs.tsp.partitioned.subtours import _toggle
from tests.support import ROOT, run

WHERE = [sys.executable, "-c", "from dmacs.compiled.cache import *; print(cache_directory())"]


def test_an_edit_anywhere_changes_the_cache_and_nothing_is_written_to_the_install(tmp_path):
    shutil.copytree(
        ROOT / "dmacs", tmp_path / "dmacs", ignore=shutil.ignore_patterns("__pycache__")
    )
    variables = {"PYTHONDONTWRITEBYTECODE": "1", "DMACS_CACHE_DIR": str(tmp_path / "cache")}
    files = sorted((tmp_path / "dmacs").rglob("*"))
    before = run(WHERE, cwd=tmp_path, env=variables).stdout
    with (tmp_path / "dmacs/tsp/geometry/space.py").open("a") as file:
        file.write("# an edit\n")
    assert run(WHERE, cwd=tmp_path, env=variables).stdout != before
    assert sorted((tmp_path / "dmacs").rglob("*")) == files


def test_an_unwritable_home_falls_back_to_a_private_directory_only(tmp_path):
    homeless = {"HOME": "/proc/nobody", "XDG_CACHE_HOME": "", "DMACS_CACHE_DIR": ""}
    homeless["TMPDIR"] = str(tmp_path)
    private = tmp_path / f"dmacs-{os.getuid()}"
    assert run(WHERE, env=homeless).stdout.startswith(str(private))
    private.chmod(0o777)
    assert "set DMACS_CACHE_DIR" in run(WHERE, env=homeless, status=1).stderr


def test_compiled_code_can_call_a_kernel_from_the_cache():
    bits, cities = np.zeros(2, np.uint32), np.array([1, 33], np.uint32)
    _toggle(bits, cities)
    assert _toggle.stats.cache_hits
    uncached(lambda bits, cities: _toggle(bits, cities))(bits, cities[:1])
    assert bits.tolist() == [0, 2]
