"""Kernels compile once, say so, and survive a numba that breaks our LLVM."""

import os
import sys

import numba
import numpy as np
import pytest

from running import call
from vbd import cli
from vbd.exact import solver, vector
from vbd.support import jit

KERNELS = """
import numpy as np
from vbd.exact.lanes import all_between, counted_if_negative, fused_lanes, lanes, same, times
from vbd.support.jit import fused, kernel

@kernel
def first(x):
    a = lanes(x, -x, 3, 4.0)
    b = counted_if_negative(fused_lanes(a, a, times(a, same(3.0))), a)
    return b[0], b[1], b[2], b[3], fused(x, x, 1.0), all_between(same(1.0), a, same(5.0))

@kernel
def second(x):
    return x + 1

@kernel
def inverse(x):
    return 1 / x
"""
RIGHT = "(10.0, -1.0, 18.0, 28.0, 5.0, True)"


def python(folder, code):
    (folder / "kernels.py").write_text(KERNELS)
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache")}
    return call([sys.executable, "-c", code], folder, env=environment)


def test_this_numba_builds_the_vector_code():
    assert jit._registers() is not None


@pytest.mark.thorough
@pytest.mark.parametrize(
    "fault",
    [
        "import sys; sys.modules['vbd.support.registers'] = None",
        "import vbd.support.registers as r; r._VECTOR = None",
        "import vbd.support.registers as r; r.times = r.counted_if_negative",
    ],
    ids=["import", "compilation", "result"],
)
def test_a_numba_that_breaks_the_vector_code_costs_only_speed(tmp_path, fault):
    output = python(tmp_path, f"{fault}\nimport kernels; print(kernels.first(2.0))")
    assert "slower, plain code" in output and RIGHT in output


@pytest.mark.thorough
def test_a_later_numba_compiles_steps_in_its_own_way(tmp_path):
    later = "import vbd.support.steps as s; s._LAST_TRIED = (0, 1); s._ForInlining = None"
    assert RIGHT in python(tmp_path, f"{later}\nimport kernels; print(kernels.first(2.0))")


def test_exp_in_vector_lanes_is_right_to_the_last_digits():
    compiled = numba.njit(lambda x: vector.exp(x))
    x = -np.append(np.geomspace(1e-20, 704, 5000), 0)
    np.testing.assert_allclose([*map(compiled, x)], np.exp(x), rtol=4e-16)
    assert compiled(-706.0) == compiled(-np.inf) == 0


def test_the_plain_lanes_solve_a_chain_as_the_registers_do(monkeypatch):
    n = np.arange(1.0, 31)
    birth, death = np.outer([0.5, 2, 9], n * (1 - n / 30)), n[None]
    compiled = solver.solve_chains(birth, death)
    monkeypatch.setattr(solver, "_solve", solver._solve.py_func)
    with np.errstate(all="ignore"):
        plain = solver.solve_chains(birth, death)
    np.testing.assert_allclose(plain.log_rates, compiled.log_rates, rtol=1e-13)


@pytest.mark.thorough
@pytest.mark.skipif(sys.platform != "linux", reason="scouts are forked")
def test_a_scout_compiles_the_next_kernel_while_the_first_is_taken(tmp_path):
    code = """
import fcntl, subprocess, sys, kernels
from vbd.support import compiling, jit
folder = jit.cache_directory("kernels")
# Another process holds the first kernel until the second one is there, or for a minute.
lock = open(folder / "first.lock", "w")
fcntl.flock(lock, fcntl.LOCK_EX)
wait = f"for i in $(seq 600); do ls {folder}/*/*second*.nbc && break; sleep 0.1; done"
subprocess.Popen(["sh", "-c", wait], pass_fds=[lock.fileno()], stderr=subprocess.DEVNULL)
lock.close()
task = lambda: print(kernels.first(2.0), kernels.second(1))
with compiling.scouting(task):
    task()
print("from the cache:", [bool(k.stats.cache_hits) for k in (kernels.first, kernels.second)])
"""
    output = python(tmp_path, code)
    assert output.count(f"{RIGHT} 2") == output.count("compiling") == 1
    assert "from the cache: [False, True]" in output
    assert "compiling" not in python(tmp_path, "import kernels; kernels.second(1)")


def test_threads_can_meet_the_same_new_kernel(tmp_path):
    code = """
import kernels, sys
from concurrent.futures import ThreadPoolExecutor
sys.setswitchinterval(1e-5)
print(sum(ThreadPoolExecutor(16).map(kernels.second, [1, 1.0, True, 1j] * 8)))
"""
    assert "(56+8j)" in python(tmp_path, code)


def test_compiling_uses_none_of_a_fits_time_limit(tmp_path):
    code = """
import kernels
from vbd.stages.fits.guard import Guard
guard = Guard(0.25)
print(guard("fit", lambda: [kernels.first(2.0), kernels.first(2)][0]), guard.reasons)
"""
    assert f"{RIGHT} None" in python(tmp_path, code)


def test_a_small_task_is_compiled_only_if_plain_python_fails(tmp_path):
    code = """
import kernels
from vbd.support.compiling import without_compiling
print(without_compiling(lambda: kernels.inverse({})), len(kernels.inverse.signatures))
"""
    assert python(tmp_path, code.format(4.0)).strip() == "0.25 0"
    output = python(tmp_path, code.format(0.0))
    assert "compiling" in output and "inf 1" in output


def test_a_first_point_needs_no_compiling_and_reads_as_any_later_one(tmp_path, capsys):
    points = [
        "100 0.9",
        "700 0 --methods qss,uniform,sse3,continued_fraction,wkb,hg,lna",
        "2000 0.999",
        "40 --model sis R0=0.5",
        "30 --birth 1+n*(1-n/N) --death n",
        "200 --birth 9*n**2/N*(1-n/N) --death n",
    ]
    first = python(
        tmp_path, f"from vbd.cli import main\nfor p in {points}: main(['point', *p.split()])"
    )
    for point in points:
        cli.main(["point", *point.split(), "--json"])  # which compiles
    capsys.readouterr()
    for point in points:
        cli.main(["point", *point.split()])
    assert first == capsys.readouterr().out
