"""Wall time and peak memory of whole commands, once compiled."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from games import large_game
from timing import verdict


def run(*arguments: str) -> tuple[float, float]:
    """(seconds, peak GB) of `jointstock ARGUMENTS`."""
    command = [Path(sys.executable).with_name("jointstock"), *arguments]
    start = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, arguments
    return time.perf_counter() - start, usage.ru_maxrss / 1e6


def scenario(n: int) -> str:
    lines = ['game = "periodic"', "horizon = 12", f"setup_cost = {6 * n}", "[defaults]"]
    lines += ["holding_cost = 1", "shortage_cost = 9", "capacity = 30", "max_backlog = 10"]
    for shop in large_game(n).retailers:
        lines += ["[[retailers]]", f'name = "{shop.name}"', f"start = {shop.start.value}"]
        lines.append(f"demand.poisson = {shop.demand.mean}")
    return "\n".join(lines)


def main() -> None:
    for name in ("uneven-pair", "endless-average"):
        run("compare", name, "--out", "warm")
    for n in (100, 1000):
        Path(f"{n}.toml").write_text(scenario(n))
    for command, limit in (
        ("compare ndp-example --out out", 15),
        ("evaluate ndp-example out/ndp.csv", 5),
        ("compare endless-pair --out endless", 30),
        *((f"solve published-{name}", 30) for name in ("lmm", "mmm", "mhm")),
        ("reproduce", 300),
    ):
        seconds, memory = run(*command.split())
        verdict(f"{command} ({memory:.2f} GB), seconds", seconds, high=limit)
    for n in (100, 1000):
        seconds, memory = run("compare", f"{n}.toml", "--out", "out")
        print(f"compare on {n:,} retailers, with its report: {seconds:.1f} s, {memory:.2f} GB")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        main()
