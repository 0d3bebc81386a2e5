"""The periodic game: retailers who split a truck's set-up cost when they order together."""

import gymnasium
import pettingzoo

pettingzoo.register("parallel", "jointstock/Periodic-v0", f"{__name__}.parallel:PeriodicEnv")
pettingzoo.register("aec", "jointstock/Periodic-v0", f"{__name__}.parallel:aec_env")
for _role in ("Retailer", "Planner"):
    gymnasium.register(
        f"jointstock/{_role}-v0",
        entry_point=f"{__name__}.gym_envs:{_role}Env",
        vector_entry_point=f"{__name__}.gym_envs:{_role}VectorEnv",
    )
