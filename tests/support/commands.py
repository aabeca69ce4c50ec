"""Runs the commands as users do, in a process of their own."""

import subprocess
import sys
from pathlib import Path

FIXTURES = Path(__file__).parents[1] / "fixtures"


def python(*arguments, cwd=None, env=None):
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, cwd=cwd, env=env, timeout=400, check=False)


def mtac(*arguments, cwd=None):
    return python(Path(sys.executable).with_name("mtac"), *arguments, cwd=cwd)


def experiment(*overrides, cwd=None):
    return python("-m", "mtac_pipeline", *overrides, cwd=cwd)


def assert_bad_input(done, *words):
    assert done.returncode == 2, done.stderr
    assert "Traceback" not in done.stderr
    for word in words:
        assert word in done.stderr
