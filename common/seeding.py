"""Seeding other people's code, which draws from global generators."""

import random
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import numpy as np


def small_seed(seed: int) -> int:
    """A seed of any size, folded into the 31 bits that every library accepts."""
    return int(np.random.SeedSequence(seed).generate_state(1)[0] >> 1)


@contextmanager
def seeded_globals(seed: int) -> Iterator[None]:
    """Seed the global generators of Python, NumPy and any loaded torch, then put them back."""
    with ExitStack() as stack:
        stack.callback(random.setstate, random.getstate())
        stack.callback(np.random.set_state, np.random.get_state())  # noqa: NPY002
        random.seed(small_seed(seed))
        np.random.seed(small_seed(seed))  # noqa: NPY002
        if torch := sys.modules.get("torch"):
            stack.enter_context(torch.random.fork_rng(devices=[]))
            torch.default_generator.manual_seed(small_seed(seed))
        yield
