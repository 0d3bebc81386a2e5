from pathlib import Path

import pytest

PAIR = """
game = "periodic"
horizon = 3
setup_cost = 12

[defaults]
demand = { poisson = 2 }
holding_cost = 1
shortage_cost = 9
capacity = 8
max_backlog = 4

[[retailers]]
name = "near"

[[retailers]]
name = "far"
holding_cost = 2
demand = { negative_binomial = { mean = 1, variance = 3 } }
"""


@pytest.fixture(scope="session")
def write_sweep():
    """Write a sweep file into a folder, beside the scenario pair.toml."""

    def write(folder, text):
        Path(folder).mkdir(exist_ok=True)
        Path(folder, "pair.toml").write_text(PAIR)
        Path(folder, "sweep.toml").write_text(text)
        return str(Path(folder, "sweep.toml"))

    return write
