"""A copy, made by any route, plays on as the original does, and leaves the original alone."""

import copy
import multiprocessing
import pickle
import subprocess
import sys
from functools import partial

import joblib
import numpy as np
import pytest
from every_env import FACES, core, driver, each_face

from jointstock import envs
from jointstock.envs.agents import TurnByTurn

BEFORE, AFTER = range(4), range(4, 20)


def by_pickle(protocol, env, _):
    return pickle.loads(pickle.dumps(env, protocol))


def out_of_band(env, _):
    """The loaded arrays are views of the original's."""
    buffers = []
    return pickle.loads(pickle.dumps(env, 5, buffer_callback=buffers.append), buffers=buffers)


def by_joblib(mmap_mode, env, folder):
    joblib.dump(env, folder / "env")
    return joblib.load(folder / "env", mmap_mode=mmap_mode)


ROUTES = {
    **{f"pickle-{k}": partial(by_pickle, k) for k in range(pickle.HIGHEST_PROTOCOL + 1)},
    "out-of-band": out_of_band,
    "joblib": partial(by_joblib, None),
    "joblib-mapped": partial(by_joblib, "r"),
    "deepcopy": lambda env, _: copy.deepcopy(env),
    "copy": lambda env, _: copy.copy(env if isinstance(env, TurnByTurn) else core(env)),
}


def under_way(name):
    played = driver(name)
    played.reset(seed=1)
    played.play(BEFORE)
    return played


def the_rest(played):
    return played.play(AFTER), played.reset(), played.play(BEFORE)


@each_face
def test_every_route_gives_an_equal_and_separate_environment(name, tmp_path):
    original, expected = under_way(name), the_rest(under_way(name))
    for label, route in ROUTES.items():
        (tmp_path / label).mkdir()
        copied = type(original)(route(original.env, tmp_path / label))
        np.testing.assert_equal(the_rest(copied), expected, err_msg=label)
    np.testing.assert_equal(the_rest(original), expected)


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize(
    "method", sorted({"fork", "spawn"} & {*multiprocessing.get_all_start_methods()})
)
def test_another_process_plays_on_from_where_this_one_stopped(method):
    drivers = [under_way(name) for name in FACES if not name.endswith("sb3")]  # torch loads slowly
    with multiprocessing.get_context(method).Pool(1) as pool:
        jobs = [pool.apply_async(each.play, [AFTER]) for each in drivers]
        there = [job.get(timeout=300) for job in jobs]
    np.testing.assert_equal(there, [each.play(AFTER) for each in drivers])


def test_a_copy_keeps_the_demand_that_it_replays(tmp_path):
    env, trace = envs.BatchEnv("ndp-example", 1), np.arange(30).reshape(10, 3) % 7
    env.reset(options={"demand": trace})
    copied = by_joblib("r", env, tmp_path)
    assert [copied.step([[0, 0, 0]])[4]["demand"][0].tolist() for _ in trace] == trace.tolist()


def test_a_game_loaded_read_only_can_be_played(tmp_path):
    first = envs.BatchEnv("lead-times", 2, seed=0)
    second = envs.BatchEnv(by_joblib("r", first.game, tmp_path), 2, seed=0)
    np.testing.assert_equal(second.reset(), first.reset())
    actions = np.full((2, first.game.n), 5)
    np.testing.assert_equal(second.step(actions), first.step(actions))


FORK_THEN_IMPORT = """
import multiprocessing, sys
import numba, numpy as np

@numba.njit(parallel=True)
def total(values):
    return values.sum()

def work():
    from jointstock import envs
    env = envs.BatchEnv("ndp-example", 4096, 0)
    env.reset()
    env.step(np.zeros((4096, 3), int))

total(np.ones(100))
child = multiprocessing.get_context("fork").Process(target=work, daemon=True)
child.start()
child.join(200)
sys.exit(child.exitcode != 0)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="forks")
def test_a_child_may_import_the_package_after_its_parent_used_threads():
    done = subprocess.run([sys.executable, "-c", FORK_THEN_IMPORT], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
