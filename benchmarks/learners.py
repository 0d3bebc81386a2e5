"""Quality and time of the torch learners and the SB3 example, with default settings.

On ndp-example each has a target for `nash_conv.upper` as a share of cost, and 180 s to reach it.
Times include importing torch, in the first run.
"""

import argparse
import re
import subprocess
import sys
import time
from pathlib import Path

from jointstock import baselines, envs
from jointstock.learners.catalog import trainer

TARGETS = {"neural-ndp": 0.005, "ppo": 0.008, "sb3-example": 0.015}
SECONDS = 180
EXAMPLE = Path(__file__).parent.parent / "examples" / "train_sb3.py"


def measure(name: str, seed: int) -> tuple[float, float, float]:
    """(cost, upper, seconds) of one run."""
    game, start = envs.load_game("ndp-example"), time.perf_counter()
    if name == "sb3-example":
        output = subprocess.check_output([sys.executable, EXAMPLE, f"--seed={seed}"], text=True)
        cost, upper = (re.findall(rf"{word} ([\d.]+)", output)[0] for word in ("cost", "and"))
        return float(cost), float(upper), time.perf_counter() - start
    policy = trainer(name)(game, seed).policy
    seconds, certificate = time.perf_counter() - start, baselines.evaluate(game, policy)
    return certificate.total_cost, certificate.nash_conv.upper, seconds


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--learner", action="append", choices=TARGETS)
    parser.add_argument("--seeds", type=int, default=3)
    options, missed = parser.parse_args(), False
    for name in options.learner or TARGETS:
        for seed in range(options.seeds):
            cost, upper, seconds = measure(name, seed)
            met = upper <= TARGETS[name] * cost and seconds <= SECONDS
            missed |= not met
            print(
                f"{name:<12} seed {seed}  cost {cost:.1f}  upper {upper / cost:.2%} "
                f"(target {TARGETS[name]:.1%})  {seconds:.0f} s  {'met' if met else 'MISSED'}",
                flush=True,
            )
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
