import shutil
from pathlib import Path

import pytest

from dwcore.cli.main import main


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
