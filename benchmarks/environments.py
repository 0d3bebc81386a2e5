"""Step rates on `ndp-example`: `BatchEnv` against JAX and SuperSuit, and the plain environment."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import pettingzoo
import supersuit
from timing import best_times, verdict

from jointstock import envs
from jointstock.envs.periodic.encoding import feature_template

GAME = envs.load_game("ndp-example", envs.PeriodicGame)
ENVS, N, STRIDE = 4096, GAME.n, int(GAME.capacity.max()) + 1
ACTIONS = np.random.default_rng(0).integers(1 + N * STRIDE, size=(GAME.horizon, ENVS, N))


def jax_step() -> tuple[Callable[..., Any], Callable[..., Any]]:
    """The same step, jitted, with demand from a table: (drawing demand, given demand)."""
    cdf = np.ones((GAME.horizon, N, 40), np.float32)
    for t, i in np.ndindex(GAME.horizon, N):
        chances = GAME.demand(i, t).probabilities[:40]
        cdf[t, i, : len(chances)] = chances.cumsum()
    # A lookup in 65,536 slots is less exact than a search, and the quickest way found in JAX.
    slots = (np.arange(65_536) + 0.5) / 65_536
    table = jnp.asarray([[np.searchsorted(row, slots) for row in rows] for rows in cdf], jnp.int8)
    template, setup = jnp.asarray(feature_template(GAME)), jnp.asarray(GAME.setup_costs)
    unit, holding, shortage = (
        jnp.array([getattr(each, key) for each in GAME.retailers])
        for key in ("unit_cost", "holding_cost", "shortage_cost")
    )

    def play(t: Any, stock: Any, actions: Any, demand: Any) -> Any:
        level = jnp.minimum((actions - 1) % STRIDE, GAME.capacity)
        bid = jnp.where((actions > 0) & (level > stock), (actions - 1) // STRIDE + 1, N + 1)
        counts = jnp.arange(1, N + 1)
        active = jnp.where((bid[..., None] <= counts).sum(1) >= counts, counts, 0).max(1)[:, None]
        ordered = jnp.where(bid <= active, level - stock, 0)
        left = stock + ordered - demand
        cost = (ordered > 0) * setup[t] / jnp.maximum(active, 1) + unit * ordered
        cost += holding * jnp.maximum(left, 0) + shortage * jnp.maximum(-left, 0)
        stock, row = jnp.maximum(left, GAME.floor), template[t + 1]
        surplus = jnp.clip((stock - row[:, -1]) * row[:, 3], -1, 1)
        changing = jnp.stack([stock * row[:, 1], active * row[:, 2], surplus], -1)
        fixed = jnp.broadcast_to(row, (ENVS, *row.shape))
        return stock, jnp.concatenate([fixed[..., :1], changing, fixed[..., 4:-1]], -1), -cost

    def step(key: Any, t: Any, stock: Any, actions: Any) -> Any:
        draws = jax.random.bits(jax.random.fold_in(key, t), stock.shape, jnp.uint16)
        return play(t, stock, actions, table[t, jnp.arange(N), draws])

    return jax.jit(step), jax.jit(play)


class Idle(pettingzoo.ParallelEnv):
    """An environment that does nothing but hand back its five dictionaries."""

    def reset(self, seed: Any = None, options: Any = None) -> Any:
        self.agents, self.seen = [f"retailer_{i}" for i in range(N)], np.zeros(12, np.float32)

    def step(self, actions: Any) -> Any:
        agents = self.agents
        return (
            dict.fromkeys(agents, self.seen),
            {agent: 0.0 for agent in agents},  # noqa: C420
            {agent: False for agent in agents},  # noqa: C420
            {agent: False for agent in agents},  # noqa: C420
            {agent: {} for agent in agents},
        )


def episodes(env: Any, actions: Any, count: int = 1) -> Callable[[], None]:
    def run() -> None:
        for _ in range(count):
            env.reset()
            for each in actions:
                env.step(each)

    return run


def main() -> None:
    batch, (step, play) = envs.BatchEnv(GAME, ENVS, seed=0), jax_step()
    batch.reset()
    start, key = jnp.asarray(batch.inventory), jax.random.key(0)
    seen, reward, _, _, info = batch.step(ACTIONS[0])
    theirs = play(0, start, ACTIONS[0], info["demand"])
    assert np.allclose(theirs[1], seen, atol=1e-6)
    assert np.allclose(theirs[2], reward)
    on_device = [jnp.asarray(actions) for actions in ACTIONS]

    def in_jax() -> None:
        for _ in range(10):
            stock = start
            for t, actions in enumerate(on_device):
                stock, *_ = jax.block_until_ready(step(key, t, stock, actions))

    late = replace(GAME, retailers=[replace(each, lead_time=3) for each in GAME.retailers])
    batches = {"BatchEnv": batch, "lead time of 3": envs.BatchEnv(late, ENVS, seed=0)}
    runs = {name: episodes(each, ACTIONS, 10) for name, each in batches.items()}
    times = best_times(runs | {"JAX": in_jax}, 30)
    rates = {name: 10 * ACTIONS.size / seconds for name, seconds in times.items()}
    env = pettingzoo.make("parallel", "jointstock/Periodic-v0", game=GAME)
    single = supersuit.pettingzoo_env_to_vec_env_v1(env)
    copies = supersuit.concat_vec_envs_v1(single, ENVS, num_cpus=0, base_class="gymnasium")
    run = episodes(copies, ACTIONS.reshape(GAME.horizon, -1))
    rates["SuperSuit"] = ACTIONS.size / best_times({"": run}, 2)[""]
    plain = [dict(zip(env.possible_agents, row.tolist(), strict=True)) for row in ACTIONS[:, 0]]
    runs = {"parallel": episodes(env, plain, 100), "idle": episodes(Idle(), plain, 100)}
    rates |= {name: 100 * N * len(plain) / s for name, s in best_times(runs, 30).items()}
    for name, rate in rates.items():
        print(f"{name}: {rate / 1e6:,.2f} million agent-steps a second")
    verdict("lead time of 3 / none", rates["lead time of 3"] / rates["BatchEnv"], 0.5)
    verdict("BatchEnv / JAX", rates["BatchEnv"] / rates["JAX"], 2)
    verdict("BatchEnv / SuperSuit", rates["BatchEnv"] / rates["SuperSuit"], 100)
    verdict("parallel / idle", rates["parallel"] / rates["idle"], 0.15)


if __name__ == "__main__":
    main()
