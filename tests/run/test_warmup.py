"""Compiling the kernels once."""

from dmacs.parallel.comm import Comm
from dmacs.problem.construction import KernelGroup
from dmacs.run import warmup
from tests.support import dmacs, script


def test_eight_ranks_on_an_empty_cache_compile_once(cities, tmp_path):
    code = """
import sys
from dmacs.cli.main import main
from dmacs.compiled import jit
jit._Cache.save_overload = lambda *_: print("compiled here", file=sys.stderr)
sys.addaudithook(lambda name, a: name == "subprocess.Popen" and print(*a[1], file=sys.stderr))
main()
"""
    empty = {"DMACS_CACHE_DIR": str(tmp_path)}
    done = script(8, code, "solve", cities, "--iterations", 1, env=empty, timeout=400)
    assert done.stderr.count("compiling the kernels") == done.stderr.count("run.warmup") == 1
    saved = list(tmp_path.glob("*/*.nbc"))
    assert len(saved) > 5 and "compiled here" not in done.stderr
    assert "compiling" not in dmacs("solve", cities, "--iterations", 9, env=empty).stderr
    assert len(saved) == len(list(tmp_path.glob("*/*.nbc")))


def test_each_group_is_compiled_once_and_what_another_process_fails_at_is_made_up(
    tmp_path, monkeypatch
):
    here, elsewhere = [], []

    def group(name, **marks):
        return KernelGroup(name, lambda solve: here.append(name), **marks)

    def compile_elsewhere(*shares):
        elsewhere.append([[each.name for each in groups] for groups in shares])
        for name in {name for names in elsewhere[-1] for name in names} - {"c"}:
            (tmp_path / f"ready.{name}").touch()

    monkeypatch.setattr(warmup, "cache_directory", lambda: tmp_path)
    monkeypatch.setattr(warmup, "allowed_cores", lambda: [0, 1])
    monkeypatch.setattr(warmup, "_compile_elsewhere", compile_elsewhere)
    base = group("base", is_shared=True)
    groups = [group("a"), base, group("slow", is_slow=True), base, group("b"), group("c")]
    assert warmup.ensure_compiled(Comm(), groups) > 0
    assert (here, elsewhere) == (["c"], [[["base"]], [["slow"], ["a", "b", "c"]]])
    assert warmup.ensure_compiled(Comm(), groups) == 0
