"""Numba's cache must never serve a kernel of an earlier version."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import dwcore

SOURCES = {
    "constants.py": "from typing import NamedTuple\nA = 1\nB = 10\nclass Pair(NamedTuple):\n    x: int\n    y: int\n",
    "inner.py": "from numba import njit\nfrom . import constants\n"
    "@njit(cache=True)\ndef inner():\n    return 100 + constants.B\n",
    "outer.py": "from numba import njit\nfrom .constants import A, Pair\nfrom .inner import inner\n"
    "@njit(cache=True)\ndef outer():\n    return A + inner() + LATER + Pair(0, 20000).x\nLATER = 1000\n",
}
PROBE = "from dwcore.outer import outer; print(outer(), sum(outer.stats.cache_hits.values()))"


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """A package with dwcore's cache and a few kernels, which have been compiled."""
    folder, real = tmp_path_factory.mktemp("installed"), Path(dwcore.__file__).parent
    shutil.copytree(real / "runtime", folder / "dwcore" / "runtime")
    for name in ("__init__.py", "version.py"):
        shutil.copy(real / name, folder / "dwcore")
    for name, text in SOURCES.items():
        (folder / "dwcore" / name).write_text(text)
    assert answer(folder) == (1111, 0)
    return folder


def answer(folder):
    environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    output = subprocess.check_output([sys.executable, "-B", "-c", PROBE], cwd=folder, env=environment, text=True)
    return tuple(map(int, output.split()))


@pytest.mark.parametrize(
    ("name", "old", "new", "right", "hits"),
    [
        ("constants.py", "A = 1", "A = 2", 1112, 0),
        ("constants.py", "B = 10", "B = 20", 1121, 0),
        ("constants.py", "x: int\n    y", "y: int\n    x", 21111, 0),
        ("inner.py", "100", "200", 1211, 0),
        ("constants.py", "B = 10", "B = 10\nUNUSED = 5", 1111, 1),
    ],
)
def test_a_kernel_is_compiled_again_just_if_something_in_it_has_changed(
    installed, tmp_path, name, old, new, right, hits
):
    shutil.copytree(installed, tmp_path, dirs_exist_ok=True)
    (tmp_path / "dwcore" / name).write_text(SOURCES[name].replace(old, new))
    assert answer(tmp_path) == (right, hits)
    assert len(list((tmp_path / "dwcore" / "__pycache__").glob("outer.*.nbc"))) == 1
