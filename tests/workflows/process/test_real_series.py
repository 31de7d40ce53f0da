"""A measured relaxation series with solvent ridges and quartets, thinned to a quarter."""

from benchmarks import series


def test_decay_rates_agree_with_those_of_the_full_data(reference):
    pairs = list(series.compared_rates(range(3), series.NARROW))
    found = series.agreement(pairs)
    assert len(pairs[0][0].values) > 100
    assert abs(found["bias"]) < series.MOST_BIAS
    assert found["covered"] >= series.LEAST_COVERED
    assert found["deviation"] < 0.1
