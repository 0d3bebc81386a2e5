"""The consensus protocol, and the closed form that stands in for it."""

import numpy as np
import pytest
from brute_force import group
from hypothesis import given, settings
from hypothesis import strategies as st

from jointstock import envs
from jointstock.envs.periodic.rules import group_sizes

bids = st.integers(1, 24).flatmap(lambda n: st.lists(st.integers(1, n + 1), min_size=n, max_size=n))


@st.composite
def networks(draw, n):
    tree = [(i, draw(st.integers(0, i - 1))) for i in range(1, n)]
    pairs = st.tuples(st.integers(0, n - 1), st.integers(0, n - 1))
    extra = [(a, b) for a, b in draw(st.lists(pairs, max_size=6)) if a != b]
    return draw(st.sampled_from([tree + extra, "complete", "ring", "line", "star"]))


@settings(max_examples=300)
@given(bids, st.data())
def test_protocol_ends_at_the_closed_form_group(thresholds, data):
    result = envs.run_consensus(thresholds, data.draw(networks(len(thresholds))))
    assert result.active == tuple(bid <= group(thresholds) for bid in thresholds)
    assert result.estimates[-1] == group(thresholds)


@settings(max_examples=200)
@given(bids)
def test_group_sizes_with_one_bid_changed(thresholds):
    active, joined, without = group_sizes(np.array(thresholds, np.int32)[:, None].copy())
    assert active[0] == group(thresholds)
    for i in range(n := len(thresholds)):
        for bid in range(1, n + 2):
            changed = group([*thresholds[:i], bid, *thresholds[i + 1 :]])
            assert changed == (joined if bid <= joined[i, 0] else without)[i, 0]


def test_rounds_grow_with_give_ups_and_with_distance():
    cascade = [2, 3, 4, 5, 6, 7]
    assert envs.run_consensus(cascade).estimates == (5, 4, 3, 2, 1, 0)
    assert envs.run_consensus(cascade).rounds == 6
    assert (
        6 < envs.run_consensus(cascade, "ring").rounds < envs.run_consensus(cascade, "line").rounds
    )


def test_a_disconnected_network_is_an_error():
    with pytest.raises(envs.InputError, match="disconnected"):
        envs.run_consensus([1, 1, 1, 1], [(0, 1), (2, 3)])
