"""A seeded part of benchmarks/honesty.py: two cases of every design, on its fresh functions."""

import honesty


def test_claims_hold_on_every_kind_of_design():
    outcomes = [
        honesty.outcome((route, seed, True))
        for place, route in enumerate(honesty.ROUTES)
        for seed in (place % 12, 12 + place % 12)
    ]
    rates = honesty.rates(outcomes)
    assert rates.far_too_low <= 0.04
    assert rates.far_too_low_without_doubt <= 0.02
    assert rates.within_a_factor_of_2 >= 0.75
    assert rates.held >= 0.9
    assert rates.good_with_doubt <= 0.05
