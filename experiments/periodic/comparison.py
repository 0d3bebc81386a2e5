"""The main job: train, solve and certify, with every policy judged alike."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ... import baselines
from ...baselines import Certificate
from ...baselines.periodic.equilibrium import Agreement, Equilibrium
from ...baselines.periodic.joint import fits_exactly
from ...envs import JointstockWarning, PeriodicGame, Policy
from ...learners import Training
from ..output.terminal import progress_bar
from .references import References, has_closed_form, solve_references

BASELINES = ("standalone", "analytic", "equilibrium")


@dataclass(frozen=True)
class Entry:
    """One policy, judged. Past the exact size there is no equilibrium `search` to agree with."""

    policy: Policy
    certificate: Certificate
    search: Equilibrium | None
    agreement: Agreement | None


@dataclass(frozen=True)
class Comparison:
    game: PeriodicGame
    seed: int
    references: References
    trainings: Mapping[str, Training]
    entries: dict[str, Entry]

    @property
    def leader(self) -> str:
        """The first learner, from whose policy the equilibrium is reached."""
        return next(iter(self.trainings))

    def figures(self, name: str) -> dict[str, Any]:
        """A policy's entry in the JSON result."""
        entry, optimum = self.entries[name], self.references.optimum
        cost, before = (self.entries[each].certificate.total_cost for each in (name, "standalone"))
        figures = entry.certificate.to_dict() | {
            "saving": 1 - cost / before if before else 0.0 if cost == 0 else None,
            "gap_to_optimum": _excess(cost, optimum.cost),
            "gap_to_lower_bound": _excess(cost, optimum.lower_bound),
            "agreement": entry.agreement and entry.agreement.decisions,
            "order_up_to_difference": entry.agreement and entry.agreement.level_difference,
            "search_converged": entry.search and entry.search.converged,
        }
        source = self.entries[self.leader].search if name == "equilibrium" else None
        converged = getattr(source or self.trainings.get(name), "converged", None)
        return figures if converged is None else figures | {"converged": converged}


def compare_policies(
    game: PeriodicGame, trainings: Mapping[str, Training], given: Mapping[str, Policy], seed: int
) -> Comparison:
    """Judge the standalone policy, the learned and given ones, and the exact answers."""
    policies = {"standalone": baselines.standalone_policy(game)}
    policies |= {name: training.policy for name, training in trainings.items()} | dict(given)
    if has_closed_form(game):
        policies["analytic"] = baselines.analytic_policy(game)
    entries = {name: _judge(game, name, policy, seed) for name, policy in policies.items()}
    first = entries[next(iter(trainings))]
    if search := first.search:
        same = search.policy == first.policy
        entries["equilibrium"] = first if same else _judge(game, "equilibrium", search.policy, seed)
    return Comparison(game, seed, solve_references(game), trainings, entries)


def _judge(game: PeriodicGame, name: str, policy: Policy, seed: int) -> Entry:
    with progress_bar(f"certifying {name}") as progress:
        certificate = baselines.evaluate(game, policy, seed=seed, progress=progress)
    if not fits_exactly(game):
        return Entry(policy, certificate, None, None)
    with progress_bar(f"best responses from {name}") as progress, warnings.catch_warnings():
        warnings.simplefilter("ignore", JointstockWarning)  # the table marks an unsettled search
        search = baselines.find_equilibrium(game, policy, progress=progress)
    return Entry(policy, certificate, search, baselines.agreement(game, policy, search.policy))


def _excess(cost: float, least: float | None) -> float | None:
    if least is None or (least == 0 and cost > 0):
        return None
    return cost / least - 1 if least else 0.0
