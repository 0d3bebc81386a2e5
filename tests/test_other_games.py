"""What the can-order, vendor, coalition and coupled games have in common."""

import inspect
from dataclasses import fields, is_dataclass, replace
from importlib import import_module

import numpy as np
import pytest

from jointstock.baselines.can_order import policy_levels
from jointstock.baselines.coalition import share_costs
from jointstock.baselines.coupled import robust_policies
from jointstock.baselines.vendor import stackelberg_equilibrium
from jointstock.envs import InputError, load_game
from jointstock.envs.can_order import CanOrderEnv, CanOrderGame, Item
from jointstock.envs.coalition import CoalitionGame, Company
from jointstock.envs.coupled import CoupledGame, CoupledStock
from jointstock.envs.scenario import BUILT_IN
from jointstock.envs.vendor import Buyer, Vendor, VendorGame

SCENARIOS = {
    "can_order": "can-order-2",
    "vendor": "vendor-buyers-ship",
    "coalition": "coalition-4",
    "coupled": "coupled-pair",
}
PACKAGES = [f"{layer}.{kind}" for layer in ("envs", "baselines") for kind in SCENARIOS]
ARGUMENTS = {
    "levels": [(0, 2, 5)] * 2,
    "positions": [0, 1],
    "times": [0.5],
    "items": [0],
    "batch": 500,
    "plan": stackelberg_equilibrium(load_game("vendor-buyers-ship")).plan,
    "act": lambda seen: np.zeros(len(seen), int),
    "policies": [lambda period, stock: 1] * 2,
}
"""A value for each parameter that a name or a path leaves open, by its name."""
QUICKER = {"effort": 0, "runs": 2, "episodes": 2}


def takers_of_a_game():
    """Each public function and environment with a `game`. Results, which only hold one, are not."""
    for package in [*PACKAGES, "learners.can_order"]:
        module = import_module(f"jointstock.{package}")
        for name in module.__all__:
            value = getattr(module, name)
            called = callable(value) and not is_dataclass(value)
            if called and "game" in inspect.signature(value).parameters:
                yield pytest.param(value, SCENARIOS[package.split(".")[1]], id=f"{package}.{name}")


def call(function, game):
    _, *others = inspect.signature(function).parameters.values()
    names = [each.name for each in others if each.default is each.empty or each.name == "plan"]
    required = {name: ARGUMENTS[name] for name in names}
    quicker = {each.name: QUICKER[each.name] for each in others if each.name in QUICKER}
    return function(game=game, **required, **quicker)


def plain(result):
    """A result as nested lists, which `==` compares. An environment counts as its game."""
    if is_dataclass(result):
        return [plain(getattr(result, field.name)) for field in fields(result)]
    if isinstance(result, dict):
        return plain(list(result.items()))
    if isinstance(result, list | tuple):
        return [plain(each) for each in result]
    if isinstance(result, np.ndarray):
        return result.tolist()
    return result.game if hasattr(result, "step") else result


@pytest.mark.parametrize(("function", "name"), list(takers_of_a_game()))
def test_a_game_may_be_given_as_a_name_or_a_path(function, name):
    expected = plain(call(function, load_game(name)))
    for source in (name, BUILT_IN / f"{name}.toml"):
        assert plain(call(function, source)) == expected


@pytest.mark.parametrize(("function", "name"), list(takers_of_a_game()))
def test_the_wrong_kind_of_game_is_refused(function, name):
    right = load_game(name)
    for wrong in ("ndp-example", load_game("ndp-example"), None):
        with pytest.raises(InputError, match=f"{right.kind} game|{type(right).__name__}"):
            call(function, wrong)


TEA, RICE = Item("tea", 3, 1, 9, 2), Item("rice", 2, 1, 9, 2)
COMPANIES = [Company("a", 20, 2), Company("b", 30, 6), Company("c", 25, 4)]
BUYERS = [Buyer("a", 2, 5, 3), Buyer("b", 5, 5, 3)]
CHANGES = {
    "can-order": (
        CanOrderGame,
        {"retailers": [TEA, RICE], "major_setup_cost": [10, 12]},
        {"retailers": [TEA, Item("rice", 9, 1, 9, 2)], "major_setup_cost": [90, 80, 70]},
        lambda game: (game.periods, CanOrderEnv(game).level_range, policy_levels(game, "paper")),
    ),
    "vendor": (
        VendorGame,
        {"vendor": Vendor(14, 100, 1), "buyers": BUYERS},
        {"vendor": Vendor(30, 900, 1), "buyers": BUYERS[:1]},
        lambda game: (game.batch_range, stackelberg_equilibrium(game)),
    ),
    "coalition": (
        CoalitionGame,
        {"setup_cost": 20, "retailers": COMPANIES},
        {"setup_cost": 200, "retailers": COMPANIES[:2]},
        share_costs,
    ),
    "coupled": (
        CoupledGame,
        {
            "retailers": [CoupledStock("a", 5, 1)],
            "state_matrix": [[1]],
            "disturbance_matrix": [[-1]],
            "disturbance": [[2], [2]],
            "bound": 10,
            "max_order": 8,
        },
        {"disturbance": [[2], [3], [1]], "bound": 1, "max_order": 3},
        robust_policies,
    ),
}
"""A model, its arguments, changes to make one at a time, and what follows from the game."""


@pytest.mark.parametrize(("model", "stated", "changes", "answer"), CHANGES.values(), ids=CHANGES)
def test_replace_gives_what_a_fresh_game_does(model, stated, changes, answer):
    game = model(**stated)
    before = plain(answer(game))  # fills whatever is cached
    for key, value in changes.items():
        replaced, fresh = replace(game, **{key: value}), model(**stated | {key: value})
        assert replaced == fresh
        assert plain(answer(replaced)) == plain(answer(fresh)) != before
