"""A profiler that is preloaded sees the collectives of compiled code."""

import re
import shutil
import sys

import pytest

from tests.support import DMACS, mpirun, run

COUNTER = """
#include <mpi.h>
#include <stdio.h>
static long reductions, exchanges;
int MPI_Allreduce(const void *in, void *out, int n, MPI_Datatype t, MPI_Op op, MPI_Comm c) {
    reductions++;
    return PMPI_Allreduce(in, out, n, t, op, c);
}
int MPI_Alltoallv(const void *in, const int *n, const int *at, MPI_Datatype t,
                  void *out, const int *m, const int *to, MPI_Datatype u, MPI_Comm c) {
    exchanges++;
    return PMPI_Alltoallv(in, n, at, t, out, m, to, u, c);
}
int MPI_Finalize(void) {
    fprintf(stderr, "counted %ld %ld\\n", reductions, exchanges);
    return PMPI_Finalize();
}
"""


@pytest.mark.skipif(not shutil.which("cc"), reason="there is no C compiler")
def test_a_preloaded_wrapper_counts_them(cities, tmp_path):
    (source := tmp_path / "counter.c").write_text(COUNTER)
    library, lib = tmp_path / "counter.so", f"{sys.prefix}/lib"
    linking = [f"-L{lib}", f"-Wl,-rpath,{lib}", "-l:libmpi.so.40"]
    run(["cc", "-shared", "-fPIC", f"-I{sys.prefix}/include", source, "-o", library, *linking])

    def counted(construction):
        options = ["--iterations=3", "--construction", construction]
        done = run([*mpirun(2), "env", f"LD_PRELOAD={library}", *DMACS, "solve", cities, *options])
        return list(map(int, re.search(r"counted (\d+) (\d+)", done.stderr).groups()))

    assert counted("lockstep")[0] >= 3 * 299
    assert counted("runahead")[1] >= 3 * 5
