import gc
import io
import os
import pickle
import subprocess
import sys

import numba
import numpy as np
import pytest

from missdag.compiled import generic_kernel, inner_kernel, notice
from missdag.graphs.class_kernels import class_of

MODULE = """
from missdag.compiled import kernel

@kernel
def double(x):
    return 2 * x
"""
PROGRAM = "from sample import double; print(double(2), sum(double.stats.cache_hits.values()))"


def run_read_only(folder, home):
    """Permissions do not bind root, so a file stands where each unwritable folder would be."""
    if not (folder / "sample.py").exists():
        (folder / "sample.py").write_text(MODULE)
        (folder / "__pycache__").touch()
    environment = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"}
    environment |= {"HOME": str(home), "XDG_CACHE_HOME": str(home / "cache")}
    return subprocess.check_output(
        [sys.executable, "-c", PROGRAM], cwd=folder, env=environment, text=True
    ).split()


def test_a_read_only_install_caches_in_the_users_folder(tmp_path):
    assert [run_read_only(tmp_path, tmp_path / "home") for _ in range(2)] == [["4", "0"], ["4", "1"]]


def test_kernels_run_when_nothing_can_be_written(tmp_path):
    (tmp_path / "home").touch()
    assert run_read_only(tmp_path, tmp_path / "home") == ["4", "0"]


def test_a_kernel_is_compiled_again_when_one_that_it_imports_changes(tmp_path):
    caller = "from missdag.compiled import kernel\nfrom {0} import {1}\n@kernel\ndef {2}(x): return {1}(x)\n"
    (tmp_path / "middle.py").write_text(caller.format("sample", "double", "relay"))
    (tmp_path / "top.py").write_text(caller.format("middle", "relay", "outer"))
    program = "from top import outer; print(outer(2), sum(outer.stats.cache_hits.values()))"
    answers = []
    for factor in ("2", "2", "30"):
        (tmp_path / "sample.py").write_text(MODULE.replace("2", factor))
        answers.append(
            subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path, text=True).split()
        )
    assert answers == [["4", "0"], ["4", "1"], ["60", "0"]]


CONSTANTS = """
import collections, numpy
SIZE = {0}
TABLE = numpy.array([0] * 2000 + [{0}] + [0] * 2000)
Pair = collections.namedtuple("Pair", "a b" if {0} == 2 else "b a")
"""
USES = {
    "plain": ("from constants import SIZE", "SIZE"),
    "derived": ("import constants\nTWICE = 2 * constants.SIZE", "TWICE // 2"),
    "dotted": ("import constants", "constants.SIZE"),
    "tabled": ("from constants import TABLE", "TABLE[2000]"),
    "fields": ("from constants import Pair", "Pair(2, 30).a"),
    "relayed": ("import plain", "plain.get()"),
}


def test_a_kernel_is_compiled_again_when_an_imported_constant_changes(tmp_path):
    for name, (imports, value) in USES.items():
        source = f"from missdag.compiled import kernel\n{imports}\n@kernel\ndef get(): return {value}\n"
        (tmp_path / f"{name}.py").write_text(source)
    program = f"for m in map(__import__, {list(USES)}): print(m.get(), sum(m.get.stats.cache_hits.values()))"
    for size, hits in ((2, 0), (2, 1), (30, 0)):
        (tmp_path / "constants.py").write_text(CONSTANTS.format(size))
        lines = subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path, text=True).splitlines()
        assert lines == [f"{size} {hits}"] * len(USES)


def test_inner_kernels_run_without_numbas_runtime():
    """Without the runtime nothing can be allocated, so this fails if numba starts to ignore `_nrt`."""

    @inner_kernel
    def allocates(size):
        return len([0] * size)

    with pytest.raises((RuntimeError, numba.core.errors.NumbaError), match="NRT"):
        allocates(3)


@generic_kernel
def scaled(x, factor, negate):
    return -x * factor if negate else x * factor


@generic_kernel
def factorial(n):
    return 1 if n < 2 else n * factorial(n - 1)


@generic_kernel
def checked(n):
    if n < 0:
        raise ValueError("negative")
    return np.arange(n)


def test_a_callee_is_translated_once_and_python_can_still_call_it():
    @generic_kernel
    def caller(x, n):
        return scaled(x, 2, True) + scaled(x, 3, negate=False) + scaled(x, n, n > 9) + factorial(n)

    assert caller(1.5, 4) == -3 + 4.5 + 6 + 24
    assert len(scaled.callee.signatures) == 1 and not scaled.signatures
    assert (scaled(1.5, 2, True), factorial(5)) == (-3, 120) and gc.isenabled()


def test_a_kernel_is_pickled_by_name():
    assert pickle.loads(pickle.dumps(class_of)) is class_of
    assert len(pickle.dumps(class_of)) < 100


def test_a_callee_allocates_and_raises():
    total = generic_kernel(lambda n: checked(n).sum())
    assert total(5) == 10
    with pytest.raises(ValueError, match="negative"):
        total(-1)


@pytest.mark.parametrize(("is_terminal", "quiet"), [(True, "0"), (False, "0"), (True, "1")])
def test_the_notice_comes_once_and_advances_only_on_a_terminal(monkeypatch, is_terminal, quiet):
    stream = type("Stream", (io.StringIO,), {"isatty": lambda _: is_terminal})()
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr(notice, "_counter", notice._Counter())
    monkeypatch.setenv(notice.QUIET, quiet)
    assert [generic_kernel(lambda x: x + 1)(1) for _ in range(2)] == [2, 2]
    sentence, _, counts = stream.getvalue().partition("\n")
    assert sentence == ("" if quiet == "1" else notice.SENTENCE)
    if is_terminal and quiet == "0":
        assert "function 1 " in counts and "function 2 " in counts and counts.endswith(" \r")
    else:
        assert not counts


def test_nothing_is_said_when_nothing_compiles(tmp_path):
    (tmp_path / "sample.py").write_text(MODULE)
    program = f"from missdag.compiled import notice; notice.announce_if_fresh(); {PROGRAM}"
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), notice.QUIET: "0"}
    runs = [
        subprocess.run([sys.executable, "-c", program], cwd=tmp_path, env=environment, capture_output=True)
        for _ in range(2)
    ]
    assert [run.stderr.decode().splitlines() for run in runs] == [[notice.SENTENCE], []]


DISPATCHING = """
from collections import namedtuple
from missdag.compiled import dispatch_on, generic_kernel, inner_kernel, kernel

Pair = namedtuple("Pair", "a b")
def stub(pair): ...
@inner_kernel
def product(pair): return pair.a * pair.b
dispatch_on(stub, Pair, product)
@generic_kernel
def relay(pair): return stub(pair)
@kernel
def outer(a): return relay(Pair(a, 3))
"""
NEWER = "numba.version_info = numba.version_info._replace(short=(9, 0)); "
CHANGES = {
    "none": NEWER,
    "class": "del numba.core.codegen.JITCodeLibrary",
    "option": "del numba.core.cpu.CPUTargetOptions.__base__._nrt",
    "behaviour": NEWER + "numba.core.codegen.JITCodeLibrary.__init_subclass__ = "
    "classmethod(lambda subclass: setattr(subclass, '_optimize_functions', None))",
}


@pytest.mark.parametrize("change", CHANGES)
def test_kernels_compile_plainly_if_numbas_private_parts_change(tmp_path, change):
    (tmp_path / "sample.py").write_text(DISPATCHING)
    program = (
        f"import numba; {CHANGES[change]}\nfrom sample import outer; print(outer(2), type(outer).__name__)"
    )
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), notice.QUIET: "0"}
    done = subprocess.run(
        [sys.executable, "-c", program], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert done.stdout.split() == ["6", "Kernel" if change == "none" else "CPUDispatcher"], done.stderr
    assert done.stderr.count("plain njit") == (change != "none")
