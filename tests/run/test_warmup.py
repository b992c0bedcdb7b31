"""Compiling the kernels once."""

import contextlib

from dmacs.parallel.comm import Comm
from dmacs.problem.construction import KernelGroup
from dmacs.run import warmup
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


def test_each_group_is_compiled_once_and_what_the_second_process_fails_at_is_made_up(
    tmp_path, monkeypatch
):
    here, elsewhere = [], []

    def group(name, **marks):
        return KernelGroup(name, lambda solve: here.append(name), **marks)

    @contextlib.contextmanager
    def second_process(groups):
        yield
        elsewhere.extend(each.name for each in groups)
        for done in groups[:-1]:
            (tmp_path / f"ready.{done.name}").touch()

    monkeypatch.setattr(warmup, "cache_directory", lambda: tmp_path)
    monkeypatch.setattr(warmup, "allowed_cores", lambda: [0, 1])
    monkeypatch.setattr(warmup, "_second_process", second_process)
    base = group("base", is_shared=True)
    groups = [group("a"), base, group("slow", is_slow=True), base, group("b"), group("c")]
    assert warmup.ensure_compiled(Comm(), groups) > 0
    assert (here, elsewhere) == (["base", "slow", "c"], ["a", "b", "c"])
    assert warmup.ensure_compiled(Comm(), groups) == 0
