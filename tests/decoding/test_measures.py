import numpy as np
import pytest
from scipy import stats

from bci_core.decoding.measures import Tally, bits_per_trial, chance_bound, p_value, r_squared


@pytest.mark.parametrize(
    ("accuracy", "bits"), [(0.939, 0.670), (0.931, 0.638), (0.855, 0.404), (0.854, 0.399)]
)
def test_table_1_without_the_error_potential(accuracy, bits):
    hits = round(1000 * accuracy)
    assert Tally(hits, 1000 - hits).bits == pytest.approx(bits, abs=0.005)


@pytest.mark.parametrize(
    ("tally", "accuracy", "bits"),
    [
        (Tally(80, 20, 0, 20), 1.0, 0.8),  # a perfect veto: one bit for each trial kept
        (Tally(90, 10, 45, 5), 0.9, 0.531 / 2),  # voiding at random only loses trials
        (Tally(85, 15, 13, 7), 0.9, 0.531 * 0.8),  # 72 hits among 80 kept
        (Tally(85, 15, 85, 15), 0.0, 0.0),
        (Tally(10, 90), 0.1, 0.0),
    ],
)
def test_worked_cases_with_the_error_potential(tally, accuracy, bits):
    assert (tally.accuracy, tally.bits) == pytest.approx((accuracy, bits), abs=1e-4)


def test_counting_and_gain():
    missed, voided = np.arange(10) < 2, np.arange(10) < 3
    assert Tally.of(missed, voided) == Tally(8, 2, 1, 2)
    assert Tally(8, 2, 1, 2).gain == pytest.approx(0.7 / 0.27807 - 1, abs=1e-3)


def test_bits_equal_the_mutual_information_of_a_symmetric_channel():
    assert bits_per_trial(0.8, 3) == pytest.approx(
        np.log2(3) - stats.entropy([0.8, 0.1, 0.1], base=2)
    )


def test_r_squared_and_its_significance_equal_scipy():
    rng = np.random.default_rng(0)
    group = rng.random(200) < 0.2
    values = rng.normal(size=(200, 3)) + 0.5 * group[:, None]
    expected = stats.pointbiserialr(group, values[:, 1])
    r2 = r_squared(values, group)[1]
    assert (r2, p_value(r2, 200)) == pytest.approx((expected.statistic**2, expected.pvalue))


def test_only_accuracies_above_the_chance_bound_are_significant():
    hits = round(40 * chance_bound(40, 0.5))
    at, above = (stats.binomtest(k, 40, alternative="greater").pvalue for k in (hits, hits + 1))
    assert above <= 0.05 < at
