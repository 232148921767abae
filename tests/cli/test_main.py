import os
import subprocess
import sys

import pytest

import dwcore
from dwcore.cli.main import _COMMANDS


def test_help_and_version_do_not_import_numpy():
    lines = [["--help"], ["--version"], *([name, "--help"] for name in _COMMANDS)]
    code = f"import sys; from dwcore.cli.main import main; assert not any(map(main, {lines})); print(*sys.modules)"
    out = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert f"dwcore {dwcore.__version__}\n" in out
    assert "--time-limit SECONDS" in out
    assert "numpy" not in out.splitlines()[-1].split()


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("", "name a command: solve"),
        ("m.lp", "invalid choice: 'm.lp'"),
        ("solve", "required: MODEL"),
        ("solve m.lp --time 3", "unrecognized arguments: --time"),
        ("solve m.lp --time-limit soon", "--time-limit: invalid float value"),
        ("solve m.lp --time-limit -1", "--time-limit must be a number of at least 0"),
        ("solve m.lp --gap nan", "--gap must be a number"),
        ("solve m.lp --stabilization boxes", "--stabilization must be one of"),
        ("solve m.lp --branching compbound", "--branching: unknown branching rule 'compbound'; did you mean 'compbnd'"),
        ("solve m.lp --contour 1,2,3", "--contour must be"),
        ("solve m.lp --pricer none.py:Mine", "none.py: no such file"),
        ("solve m.lp --detector mine", "--detector must name a function in a file"),
        ("solve absent.lp", "absent.lp"),
        ("solve m.dec --dec m.lp", "m.dec"),
        ("solve m.lp --\x1b[2J", "--\\x1b[2J"),
    ],
)
def test_bad_input_is_one_line_and_exit_2(command, line, cause):
    code, out, err = command(line)
    assert (code, out) == (2, "")
    assert err.startswith("dwcore: ") and err.count("\n") == 1
    assert cause in err


def observer(folder, body):
    (folder / "mine.py").write_text(f"import dwcore\nclass Mine:\n    def observe(self, event):\n        {body}\n")
    return "solve m.lp --dec m.dec --quiet --observer mine.py:Mine"


@pytest.mark.parametrize("kind", ["PluginError", "SolverError"])
def test_a_failure_is_one_line_and_exit_1(command, folder, kind):
    assert command(observer(folder, f"raise dwcore.{kind}('no way')")) == (1, "", "dwcore: no way\n")


def test_an_exception_in_a_plugin_keeps_its_traceback(command, folder):
    with pytest.raises(ZeroDivisionError) as caught:
        command(observer(folder, "1 / 0"))
    assert caught.traceback[-1].path.name == "mine.py"


@pytest.mark.parametrize("importing", [False, True])
def test_ctrl_c_outside_the_solve_has_no_traceback(command, monkeypatch, importing):
    def interrupt(*_):
        if importing:
            raise ImportError("initialization failed") from KeyboardInterrupt()
        raise KeyboardInterrupt

    monkeypatch.setattr("dwcore.cli.solve.check_paths", interrupt)
    assert command("solve m.lp") == (130, "", "dwcore: interrupted\n")


@pytest.mark.parametrize(("extra", "code"), [([], 141), (["--solution", "m.sol"], 0)])
def test_a_closed_pipe_is_quiet_and_costs_no_file(folder, extra, code):
    reader, writer = os.pipe()
    os.close(reader)
    words = [sys.executable, "-m", "dwcore", "solve", "m.lp", "--dec", "m.dec", *extra]
    done = subprocess.run(words, stdout=writer, stderr=subprocess.PIPE, env={**os.environ, "PYTHONWARNINGS": "ignore"})
    os.close(writer)
    assert (done.returncode, done.stderr) == (code, b"")
    assert (folder / "m.sol").exists() == bool(extra)
