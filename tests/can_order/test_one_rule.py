"""Who pays for a truck is written once, so every simulator and solver follows another rule."""

import numpy as np
import pytest

from jointstock.baselines import can_order as baselines
from jointstock.baselines.can_order.renewal import respond
from jointstock.envs.can_order import CanOrderGame, Item, Levels, dynamics, replay

MAJOR, MINOR = 12, 8
LEVELS = [Levels(-1, 2, 6), Levels(0, 1, 5)]


def game(major):
    return CanOrderGame([Item("tea", 3, 1, 9, MINOR), Item("rice", 2, 2, 9, MINOR)], major)


def item(major):
    return baselines.SingleItem(3, major, MINOR, 1, 9)


ANSWERS = {
    "replay": lambda A: replay(game(A), LEVELS, [0.1, 0.5], [0, 1]).cost,
    "chain": lambda A: baselines.evaluate(game(A), LEVELS, method="exact").cost,
    "simulation": lambda A: baselines.evaluate(game(A), LEVELS, method="simulation").cost,
    "optimum": lambda A: baselines.optimum(game(A)).cost,
    "cycle": lambda A: baselines.order_cycle(item(A), LEVELS[0], 1).average_cost,
    "best levels": lambda A: baselines.best_levels(item(A), 1),
    "response": lambda A: respond(item(A), np.array([0.5, 1, 2]), LEVELS[0]),
    "bayesian": lambda A: baselines.robust_level(item(A), 0, 8, 1, [2, 3]).costs,
}


@pytest.mark.parametrize("answer", ANSWERS.values(), ids=ANSWERS)
def test_a_caller_who_also_pays_its_minor_cost_is_like_a_dearer_truck(answer, monkeypatch):
    usual, dearer = answer(MAJOR), answer(MAJOR + MINOR)
    assert not np.allclose(usual, dearer)
    monkeypatch.setattr(
        dynamics, "setup_paid", lambda A, a, called, joined: A * called + a * (called + joined)
    )
    assert answer(MAJOR) == pytest.approx(dearer, rel=1e-6)
