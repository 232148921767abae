"""What the package holds: every subpackage, and `branching/`, but nothing else that lies beside it."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PROBE = """
from importlib.util import find_spec
print(find_spec("dwcore.branching.original").origin)
print([name for name in ("tests", "dwcore", "docs", "examples") if find_spec("dwcore." + name)])
"""


@pytest.mark.parametrize("link", ["kept", "lost", "a text file"])
def test_a_copy_of_the_checkout_has_its_own_rules_and_no_other_neighbour(tmp_path, link):
    for name in ("dwcore", "branching", "tests", "docs", "examples"):
        (tmp_path / name).mkdir()
    for name in ("dwcore/__init__.py", "dwcore/version.py", "branching/__init__.py", "branching/original.py"):
        shutil.copy(ROOT / name, tmp_path / name)
    shutil.copytree(ROOT / "dwcore" / "runtime", tmp_path / "dwcore" / "runtime")
    if link == "kept":
        (tmp_path / "dwcore" / "branching").symlink_to("../branching")
    elif link == "a text file":  # as Git checks a link out where there are none
        (tmp_path / "dwcore" / "branching").write_text("../branching")
    environment = {**os.environ, "PYTHONPATH": str(tmp_path)}
    output = subprocess.check_output([sys.executable, "-c", PROBE], cwd=tmp_path / "docs", env=environment, text=True)
    origin, leaks = output.splitlines()
    assert Path(origin).resolve() == (tmp_path / "branching" / "original.py").resolve()
    assert leaks == "[]"


def test_the_wheel_lists_every_subpackage():
    settings = (ROOT / "pyproject.toml").read_text()
    folders = [path.parent.relative_to(ROOT) for path in (ROOT / "dwcore").rglob("__init__.py")]
    names = [".".join(folder.parts) for folder in folders]
    assert "dwcore.pricing" in names
    assert [name for name in names if f'"{name}",' not in settings] == []
