"""The periodic game written again from its rules, slowly, sharing no code with the library."""

import math
from collections import defaultdict
from functools import cache
from itertools import product

import numpy as np
from hypothesis import strategies as st

from jointstock import envs


@st.composite
def pmfs(draw, longest=4):
    weights = draw(st.lists(st.integers(0, 3), min_size=1, max_size=longest).filter(any))
    return envs.Pmf([weight / sum(weights) for weight in weights])


@st.composite
def tiny_games(draw, retailers=(1, 3), horizons=(1, 3), demands=None):
    """Games with every option, whose demands reach past the floor and starts past capacity."""
    horizon, cost = draw(st.integers(*horizons)), st.sampled_from([1, 0, 0.5, 3])
    n, shops = draw(st.integers(*retailers)), []
    for i in range(n):
        backlog, capacity = draw(st.integers(0, 2 - n // 3)), draw(st.integers(0, 4 - n // 2))
        fixed = st.integers(-backlog, capacity)
        shop = envs.Retailer(
            f"r{i}",
            demand=[draw(pmfs() if demands is None else demands) for _ in range(horizon)],
            holding_cost=draw(cost),
            shortage_cost=draw(st.sampled_from([7, 0, 2, 12])),
            unit_cost=draw(cost),
            final_holding_cost=draw(cost),
            final_shortage_cost=draw(cost),
            capacity=capacity,
            max_backlog=backlog,
            start=draw(fixed | pmfs() if demands is None else fixed),
        )
        shops.append(shop)
    return envs.PeriodicGame(
        shops,
        horizon=horizon,
        setup_cost=[draw(st.sampled_from([6, 0, 2.5, 15])) for _ in range(horizon)],
        discount=draw(st.sampled_from([1, 0.8])),
        coordination=draw(st.sampled_from(["consensus", "consensus", "simultaneous"])),
    )


def random_policy(game, seed):
    random = np.random.default_rng(seed)
    shape = game.n, game.horizon, game.n + 1, game.levels.max()
    levels = random.integers(0, game.capacity.max() + 1, shape)
    return envs.Policy.from_arrays(game, random.integers(1, game.n + 2, shape), levels)


def group(thresholds):
    """The largest a with at least a thresholds at most a."""
    return max(a for a in range(len(thresholds) + 1) if sum(x <= a for x in thresholds) >= a)


def order(game, t, stocks, bids):
    """(number active, post-order stocks, what each pays for its order)."""
    levels = [min(level, r.capacity) for (_, level), r in zip(bids, game.retailers, strict=True)]
    thresholds = [
        game.n + 1 if level <= x or (game.coordination == "simultaneous" and bid > 1) else bid
        for (bid, _), level, x in zip(bids, levels, stocks, strict=True)
    ]
    a = group(thresholds)
    after = [s if bid <= a else x for bid, s, x in zip(thresholds, levels, stocks, strict=True)]
    paid = [
        game.setup_costs[t] / a + r.unit_cost * (y - x) if y > x else 0
        for r, x, y in zip(game.retailers, stocks, after, strict=True)
    ]
    return a, tuple(after), paid


def meet(retailer, y, w):
    """(cost, next stock) when stock y meets demand w."""
    cost = retailer.holding_cost * max(y - w, 0) + retailer.shortage_cost * max(w - y, 0)
    return cost, max(y - w, -retailer.max_backlog)


def final(retailer, x):
    return retailer.final_holding_cost * max(x, 0) + retailer.final_shortage_cost * max(-x, 0)


def _law(distribution):
    if isinstance(distribution, envs.Fixed):
        return [(distribution.value, 1.0)]
    return [(w, p) for w, p in enumerate(distribution.chances) if p]


def _joint(laws):
    for draws in product(*laws):
        yield tuple(value for value, _ in draws), math.prod(p for _, p in draws)


def starts(game):
    laws = [[(min(x, r.capacity), p) for x, p in _law(r.start)] for r in game.retailers]
    return list(_joint(laws))


def demands(game, t, after):
    """Each (chance, costs, next stocks) that demand makes of the post-order stocks."""
    for ws, p in _joint([_law(r.demand[t]) for r in game.retailers]):
        costs, stocks = zip(*map(meet, game.retailers, after, ws), strict=True)
        yield p, np.array(costs, float), stocks


def costs(game, bid):
    """Each retailer's expected cost when `bid(i, t, last_active, stock)` gives its bid."""

    @cache
    def value(t, a, stocks):
        if t == game.horizon:
            return np.array(list(map(final, game.retailers, stocks)), float)
        a, after, paid = order(game, t, stocks, [bid(i, t, a, x) for i, x in enumerate(stocks)])
        rest = (p * (c + game.discount * value(t + 1, a, x)) for p, c, x in demands(game, t, after))
        return np.array(paid) + sum(rest)

    return sum(p * value(0, 0, stocks) for stocks, p in starts(game))


def optimum(game):
    @cache
    def keep(t, after):
        outcomes = demands(game, t, after)
        return sum(p * (c.sum() + game.discount * value(t + 1, x)) for p, c, x in outcomes)

    @cache
    def value(t, stocks):
        shops = list(zip(game.retailers, stocks, strict=True))
        if t == game.horizon:
            return sum(final(r, x) for r, x in shops)
        return min(
            game.setup_costs[t] * (after != stocks)
            + sum(r.unit_cost * (y - x) for (r, x), y in zip(shops, after, strict=True))
            + keep(t, after)
            for after in product(*([x, *range(max(x + 1, 0), r.capacity + 1)] for r, x in shops))
        )

    return sum(p * value(0, stocks) for stocks, p in starts(game))


def all_bids(game, i):
    return list(product(range(1, game.n + 2), range(game.retailers[i].capacity + 1)))


def best_deviation(game, policy, i, informed):
    """Retailer i's least cost over all strategies that remember all that it has seen.

    It sees its stock and the number active and, if `informed`, everyone's post-order stocks.
    """
    others = cache(policy.bid)

    def spread(t, a, beliefs):
        """The value of weighted stocks, summed over what the deviator can tell apart."""
        total = 0.0
        for belief in beliefs.values():
            weight = sum(belief.values())
            scaled = tuple(sorted((x, round(p / weight, 13)) for x, p in belief.items()))
            total += weight * value(t, a, scaled)
        return total

    @cache
    def value(t, a, belief):
        if t == game.horizon:
            return sum(p * final(game.retailers[i], stocks[i]) for stocks, p in belief)
        return min(after_bid(t, a, belief, bid) for bid in all_bids(game, i))

    def after_bid(t, a, belief, bid):
        cost, branches = 0.0, defaultdict(lambda: defaultdict(lambda: defaultdict(float)))
        for stocks, p in belief:
            bids = [bid if j == i else others(j, t, a, x) for j, x in enumerate(stocks)]
            active, after, paid = order(game, t, stocks, bids)
            cost += p * paid[i]
            for q, c, x in outcomes(t, after):
                cost += p * q * c[i]
                branches[active][x[i], after if informed else after[i]][x] += p * q
        return cost + game.discount * sum(spread(t + 1, *each) for each in branches.items())

    outcomes = cache(lambda t, after: list(demands(game, t, after)))
    first = defaultdict(lambda: defaultdict(float))
    for stocks, p in starts(game):
        first[stocks[i]][stocks] += p
    return spread(0, 0, first)
