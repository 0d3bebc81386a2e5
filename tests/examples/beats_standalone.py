"""Run an example, and fail unless it beats standalone in cost and in its proven NashConv.

Usage: python beats_standalone.py EXAMPLE [its arguments]. `make examples` runs this on each.
"""

import runpy
import sys
import time
from pathlib import Path

from jointstock import baselines


def figures(certificate):
    cost, upper = certificate.total_cost, certificate.nash_conv.upper
    return {"cost": cost, "NashConv": upper, "NashConv in % of cost": 100 * upper / cost}


def main():
    del sys.argv[0]
    sys.path[0] = str(Path(sys.argv[0]).parent)
    example = runpy.run_path(sys.argv[0], run_name="__main__")
    game = example["game"]
    learned = figures(example["certificate"])
    standalone = figures(baselines.evaluate(game, baselines.standalone_policy(game)))
    for name, value in learned.items():
        print(f"{name}: {value:.2f}, against standalone's {standalone[name]:.2f}")
    print(f"CPU time: {time.process_time():.0f} s")
    if worse := [name for name, value in learned.items() if not value < standalone[name]]:
        sys.exit(f"{sys.argv[0]} does not beat standalone in {', '.join(worse)}")


if __name__ == "__main__":
    main()
