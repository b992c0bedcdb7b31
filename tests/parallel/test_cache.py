import os
import shutil
import sys

from dmacs.parallel.network import packets_sent
from tests.support import ROOT, dmacs, run, script

WHERE = [sys.executable, "-c", "from dmacs.compiled.cache import *; print(cache_directory())"]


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


def test_infiniband_counters_are_read(tmp_path):
    (counters := tmp_path / "mlx5_0/ports/1/counters").mkdir(parents=True)
    (counters / "port_xmit_packets").write_text("1234\n")
    assert packets_sent(tmp_path) == {"mlx5_0:1": 1234}
