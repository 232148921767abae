"""No output changes an input, and none is lost to the failure of another or to a signal."""

import signal
from functools import partial
from pathlib import Path

import pytest

import dwcore

FARMER = Path(__file__).parents[2] / "examples" / "farmer.cor"
WATCH = "class Watch:\n    def observe(self, event):\n        pass\n"


@pytest.fixture
def inputs(folder):
    for name, part in (("f.cor", ".cor"), ("f.tim", ".tim"), ("other.sto", ".sto")):
        (folder / name).write_bytes(FARMER.with_suffix(part).read_bytes())
    (folder / "f.smps").write_text("f.cor\nf.tim\nother.sto\n")
    (folder / "watch.py").write_text(WATCH)
    (folder / "soft").symlink_to("f.tim")
    (folder / "hard").hardlink_to("other.sto")
    before = {path: path.read_bytes() for path in folder.iterdir()}
    yield
    assert {path: path.read_bytes() for path in before} == before


@pytest.mark.parametrize("victim", ["f.smps", "f.cor", "other.sto", "soft", "hard", "watch.py"])
def test_no_output_changes_an_input(inputs, command, victim):
    for option in ("checkpoint", "log_file"):
        with pytest.raises(dwcore.InputError, match=f"{option} would overwrite an input"):
            dwcore.solve("f.smps", observers=["watch.py:Watch"], **{option: victim})
    lines = [f"solve f.smps --observer watch.py:Watch --{flag}" for flag in ("json", "checkpoint", "log-file")]
    for line in (*lines, "detect f.smps --json", "detect f.smps --write")[: 3 if victim == "watch.py" else 5]:
        code, _, error = command(f"{line} {victim}")
        assert code == 2 and "would overwrite an input" in error


def test_only_a_checkpoint_may_replace_the_one_that_is_resumed(folder):
    dwcore.solve("m.lp", "m.dec", checkpoint="state", node_limit=0)
    with pytest.raises(dwcore.InputError, match="log_file would overwrite"):
        dwcore.solve("m.lp", "m.dec", resume="state", log_file="state")
    saved = (folder / "state").read_bytes()
    assert dwcore.solve("m.lp", "m.dec", resume="state", checkpoint="state").status == "optimal"
    assert (folder / "state").read_bytes() != saved


@pytest.mark.parametrize(
    ("mishap", "code"),
    [
        (lambda: 1 / 0, 2),
        (lambda: signal.raise_signal(signal.SIGINT), 0),
        (lambda: signal.raise_signal(signal.SIGTERM), 0),
    ],
)
def test_a_mishap_in_one_output_does_not_cost_the_next(folder, command, monkeypatch, mishap, code):
    monkeypatch.setattr(dwcore.Result, "write_solution", lambda *_: mishap())
    ended, _, error = command("solve m.lp --dec m.dec --solution s.sol --json r.json")
    assert ended == code and ("s.sol: cannot be written: ZeroDivisionError" in error) == bool(code)
    assert '"optimal"' in (folder / "r.json").read_text()


def test_a_checkpoint_and_a_log_cannot_share_a_file(folder):
    (folder / "state").write_text("old")
    for solve in (partial(dwcore.solve, "m.lp"), dwcore.Solver("m.lp").solve):
        with pytest.raises(dwcore.InputError, match="checkpoint would overwrite the file of log_file"):
            solve(checkpoint="state", log_file=folder / "state")
    assert (folder / "state").read_text() == "old"
