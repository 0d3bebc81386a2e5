"""The consensus protocol of Bauso, Giarré and Pesenti (2004), section III.C.

Retailers find the group that orders by talking to their neighbours alone, and without telling
anyone their thresholds.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from numbers import Integral

import numpy as np

from ...common import checks
from ...common.arrays import Floats, Ints
from ...common.errors import InputError, TooLargeError, suggest

Network = str | Sequence[Sequence[str | int]]

SHAPES = ("complete", "ring", "line", "star")
MAX_NODES = 2_000


@dataclass(frozen=True)
class Consensus:
    """Where the protocol ends.

    Attributes:
        active: Whether each retailer orders.
        rounds: The rounds of averaging, over all phases.
        estimates: The number still willing, as agreed at the end of each phase.
    """

    active: tuple[bool, ...]
    rounds: int
    estimates: tuple[int, ...]


def run_consensus(thresholds: Sequence[int], network: Network = "complete") -> Consensus:
    """Find who orders by the consensus protocol, in which retailers talk only to neighbours.

    A retailer is willing, and starts at z = 1, if its threshold is at most n. The rest start at 0.
    A round is z ← z − εLz, where L is the network's Laplacian and 1/ε is its largest degree plus
    one. A phase has enough rounds for n·z to round to the number willing at every retailer. Each
    whose threshold exceeds that number then gives up, and takes 1 from its own z. The protocol ends
    after a phase at which nobody does.

    Args:
        thresholds: Each retailer's, from 1 to n + 1, which is never.
        network: "complete", "ring", "line" or "star", or a list of pairs of indices from 0.

    Returns:
        A result with `active` (whether each retailer orders), the `rounds` in all, and the
        `estimates` of the number willing after each phase.

    Raises:
        InputError: A threshold is out of range, or the network is unknown or not connected.
        TooLargeError: There are no retailers, or over 2,000.

    Example:
        >>> run_consensus([1, 2, 4, 5], "line").active
        (True, True, False, False)
    """
    n = len(thresholds)
    bids = np.array([checks.integer("each threshold", bid, 1, n + 1) for bid in thresholds])
    phase, rounds = _phase(_hashable(network, [""] * n), n)
    willing = bids <= n
    z = willing.astype(float)
    estimates = []
    while True:
        z = phase @ z
        local = np.rint(n * z)
        estimates.append(int(local[0]))
        giving_up = willing & (local < bids)
        if not giving_up.any():
            return Consensus(tuple(willing.tolist()), rounds * len(estimates), tuple(estimates))
        z -= giving_up
        willing &= ~giving_up


def run_sum(
    values: Floats, price: float, network: Network, names: Sequence[str]
) -> tuple[bool, int]:
    """Whether `values`, one for each retailer, sum to more than `price`, and the rounds it took.

    Each retailer averages its value with its neighbours' as in `run_consensus`, so that n·z nears
    the sum at every node. It takes until all nodes are on one side of the price: the sum, which is
    their mean, is then on that side too. A sum within rounding of the price does not pass.
    """
    n = len(values)
    step, estimates, rounds = _averaging(_hashable(network, names), n), n * values, 0
    while (estimates > price).any() and not (estimates > price).all():
        if np.ptp(estimates) <= 1e-12 * np.abs(values).sum():
            return False, rounds
        estimates, rounds = step @ estimates, rounds + 1
    return bool(estimates[0] > price), rounds


def _hashable(network: Network, names: Sequence[str]) -> Network:
    """The network as a key of the caches below: its shape's name, or checked pairs of indices."""
    if isinstance(network, str):
        return network
    return tuple(map(tuple, network_edges(network, names).tolist()))


@lru_cache(maxsize=8)
def _averaging(network: Network, n: int) -> Floats:
    """One round, I − εL, where L is the Laplacian and 1/ε is the largest degree plus one."""
    ends = network_edges(network, [""] * n)
    links = np.zeros((n, n))
    links[ends[:, 0], ends[:, 1]] = links[ends[:, 1], ends[:, 0]] = 1
    degree = links.sum(axis=1)
    return np.asarray(np.eye(n) - (np.diag(degree) - links) / (degree.max() + 1))


@lru_cache(maxsize=8)
def _phase(network: Network, n: int) -> tuple[Floats, int]:
    """The product of one phase's averaging rounds, and their number.

    A round shrinks the disagreement ‖z − mean‖₂ by the second largest eigenvalue ρ of I − εL.
    A phase starts with less than √n of it, so ρ^rounds ≤ 1/(2n√n) makes rounding safe.
    """
    step = _averaging(network, n)
    rate = float(np.abs(np.linalg.eigvalsh(step - 1 / n)).max())
    rounds = math.ceil(math.log(2 * n**1.5) / -math.log(max(rate, 1e-12))) if n > 1 else 0
    return np.linalg.matrix_power(step, rounds), rounds


def network_edges(network: Network, names: Sequence[str]) -> Ints:
    """The edges [m, 2] of a network on these retailers, which must be connected."""
    n = len(names)
    if not 1 <= n <= MAX_NODES:
        raise TooLargeError(f"a network joins 1 to {MAX_NODES:,} retailers, not {n:,}")
    if isinstance(network, str):
        shape, rest = checks.choice("the shape", network, SHAPES), np.arange(1, n)
        if shape == "complete":
            return np.column_stack(np.triu_indices(n, 1))
        edges = np.column_stack([0 * rest if shape == "star" else rest - 1, rest])
        return np.vstack([edges, [n - 1, 0]]) if shape == "ring" and n > 2 else edges
    if not checks.is_list(network) or not all(checks.is_list(e) and len(e) == 2 for e in network):
        raise InputError(f'must be one of {", ".join(SHAPES)}, or pairs like [["a", "b"], ...]')
    edges = np.array([[_node(end, names) for end in edge] for edge in network], int).reshape(-1, 2)
    if (edges[:, 0] == edges[:, 1]).any():
        raise InputError("an edge joins a retailer to itself; remove it")
    _check_connected(edges, names)
    return edges


def _node(end: str | int, names: Sequence[str]) -> int:
    """The index of one end of an edge. Retailers that have no names have empty ones."""
    if isinstance(end, Integral):
        return checks.integer("a retailer's number", end, 0, len(names) - 1)
    if end not in names:
        hint = suggest(str(end), names) if any(names) else "number them from 0"
        raise InputError(f"there is no retailer {end!r}; {hint}")
    return names.index(end)


def _check_connected(edges: Ints, names: Sequence[str]) -> None:
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    n = len(names)
    graph = coo_array((np.ones(len(edges)), (edges[:, 0], edges[:, 1])), shape=(n, n))
    _, part = connected_components(graph, directed=False)
    if part.any():
        cut_off = int(np.flatnonzero(part)[0])
        raise InputError(
            f"is disconnected: no path joins retailer {names[0] or 0!r} to "
            f"{names[cut_off] or cut_off!r}; add an edge"
        )
