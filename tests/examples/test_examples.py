import os
import re
import subprocess
import sys
from importlib.util import find_spec

import pytest
from support import ROOT

LOOPBACK = ROOT / ".ci" / "loopback"


def unavailable(reason):
    (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(reason)


def require(module):
    if find_spec(module) is None:
        unavailable(f"{module} is not installed")


def loopback():
    """The start of a command that runs with no network but the loopback interface."""
    try:
        probe = subprocess.run([LOOPBACK, "true"], capture_output=True, text=True)
    except OSError as error:
        unavailable(f"no loopback-only namespace: {error}")
    if probe.returncode:
        unavailable(f"no loopback-only namespace: {probe.stderr.strip()}")
    return [LOOPBACK]


def run(command, folder):
    result = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=600)
    assert result.returncode == 0, result.stderr
    return result.stdout


@pytest.mark.parametrize(
    ("name", "module"), [("sb3", "stable_baselines3"), ("torchrl", "torchrl"), ("rllib", "ray")]
)
def test_example_prints_a_certificate(name, module, tmp_path):
    require(module)
    script = [sys.executable, ROOT / "examples" / f"train_{name}.py", "uneven-pair", "--brief"]
    output = run(loopback() + script if module == "ray" else script, tmp_path)
    lower, upper = re.search(r"NashConv between ([\d.]+) and ([\d.]+)", output).groups()
    assert 0 < float(lower) <= float(upper)
    assert re.search(r"total cost [\d,.]+ \(exact\): 'town'", output)
    assert not list(tmp_path.iterdir())


def test_loopback_has_no_other_interface(tmp_path):
    code = "import socket; print(socket.gethostname(), open('/proc/net/route').read().count('\\n'))"
    host, lines = run([*loopback(), sys.executable, "-c", code], tmp_path).split()
    assert host == "localhost"
    assert int(lines) <= 1  # the heading, and no route
