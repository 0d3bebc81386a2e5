"""The periodic game: retailers who split a truck's set-up cost when they order together."""

import pettingzoo

pettingzoo.register("parallel", "jointstock/Periodic-v0", f"{__name__}.parallel:PeriodicEnv")
pettingzoo.register("aec", "jointstock/Periodic-v0", f"{__name__}.parallel:aec_env")
