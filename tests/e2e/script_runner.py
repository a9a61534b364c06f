"""Running the scripts as a user does."""

import os
import subprocess
import sys

from harness import PROGRAM, ROOT


def script_command(name, *words):
    return [str(word) for word in (sys.executable, ROOT / "scripts" / name, *words)]


def script_environment(**extra):
    return {**os.environ, "BLINKSIM": str(PROGRAM), **extra}


def run_script(name, *words, cwd, status=0, **environment):
    process = subprocess.run(
        script_command(name, *words),
        cwd=cwd,
        env=script_environment(**environment),
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert process.returncode == status, process.stderr
    assert "Traceback" not in process.stderr, process.stderr
    return process


def write_wrapper(folder, prelude):
    """A program that runs some shell code, which may fail or wait, and then blinksim."""
    path = folder / "wrapper"
    path.write_text(f'#!/bin/sh\ncd "{folder}"\n{prelude}\nexec "{PROGRAM}" "$@"\n')
    path.chmod(0o755)
    return path
