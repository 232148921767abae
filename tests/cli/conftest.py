import shutil
from pathlib import Path
from types import SimpleNamespace

import pytest

from dwcore.cli.main import main
from dwcore.io.size import memory_shares


@pytest.fixture
def two_gibibytes(monkeypatch):
    """A machine on which the applications' limits are at their lowest."""
    monkeypatch.setattr("psutil.virtual_memory", lambda: SimpleNamespace(total=2**31))
    memory_shares.cache_clear()
    yield
    memory_shares.cache_clear()


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The working folder, with the cutting stock example as m.lp and m.dec."""
    for suffix in (".lp", ".dec"):
        shutil.copy(Path(__file__).parents[2] / "examples" / f"cutting_stock{suffix}", tmp_path / f"m{suffix}")
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def command(folder, capsys):
    """Runs a command line in this process, and returns the exit code, the output and the errors."""
    return lambda line: (main(line.split()), *capsys.readouterr())
