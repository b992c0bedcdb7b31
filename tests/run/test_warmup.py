"""Compiling the kernels once."""

from tests.support import dmacs, script


def test_eight_ranks_on_an_empty_cache_compile_once(cities, tmp_path):
    code = """
import sys
from dmacs.cli.main import main
from dmacs.compiled import jit
save = jit._Cache.save_overload
jit._Cache.save_overload = lambda self, *a: (print("saved", self._name, file=sys.stderr), save(self, *a))
main()
"""  # noqa: E501
    empty = {"DMACS_CACHE_DIR": str(tmp_path)}
    done = script(8, code, "solve", cities, "--iterations", 1, env=empty, timeout=400)
    saved = [line for line in done.stderr.splitlines() if line.startswith("saved")]
    assert done.stderr.count("compiling the kernels") == 1
    assert len(saved) == len(list(tmp_path.glob("*/*.nbc"))) > 5
    assert "compiling" not in dmacs("solve", cities, "--iterations", 9, env=empty).stderr
    assert len(saved) == len(list(tmp_path.glob("*/*.nbc")))
