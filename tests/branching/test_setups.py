import numpy as np
from compact_oracle import assert_agrees
from setup_models import INF, Draft, facilities, production

import dwcore
from dwcore.testing import check_branching_rule

BARE = {"heuristics": "off", "cuts": "off", "strong_branching": "off", "threads": 1}


def splits(arguments, **options):
    result = dwcore.solve(*arguments, **BARE | options)
    assert_agrees(result, arguments[0])
    return result.statistics.rules["setups"].found


def test_the_rule_keeps_its_contract():
    assert check_branching_rule(
        "setups", shapes=["partitioning", "near-identical", "maximize"], examples=3, node_limit=10
    ).checks


def test_facilities_are_opened_before_customers_are_assigned():
    assert sum(splits(facilities(np.random.default_rng(seed), 5, 7).build()) for seed in range(6)) > 0


def test_it_declines_where_nothing_would_come_second():
    assert not any(splits(production(np.random.default_rng(seed)).build()) for seed in range(3))


def test_it_gives_up_where_blocks_stand_in_for_each_other():
    draft, items = Draft(), [{} for _ in range(7)]
    for k in range(12):
        packed = [draft.variable(0, 1, True) for _ in items]
        draft.rows.append((k, -INF, dict.fromkeys(packed, 1) | {draft.variable(1 + 1e-6 * k, 1, True): -2}, 0))
        for terms, j in zip(items, packed, strict=True):
            terms[j] = 1
    draft.rows += [(None, 1, terms, 1) for terms in items]
    rules = dwcore.solve(*draft.build(), node_limit=40, **BARE).statistics.rules
    assert 0 < rules["setups"].found < rules["ryan-foster"].found
