"""Help and usage errors, which is where an old typer breaks under a new click.

Each runs in a new process: what other tests have imported can hide a crash.
"""

import subprocess
import sys

import pytest


@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        ("--help", 0, "solve"),
        ("solve --help", 0, "--seed"),
        ("sweep --help", 0, "--workers"),
        ("solve", 2, "Missing argument"),
        ("solve ndp-example --seed many", 2, "--seed"),
        ("slove", 2, "No such command"),
    ],
)
def test_help_and_usage_errors_are_printed(arguments, code, message):
    script = "from jointstock.experiments.cli import main; main()"
    command = [sys.executable, "-c", script, *arguments.split()]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == code, done.stderr
    assert message in done.stdout + done.stderr
