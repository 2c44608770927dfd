"""Generated samplers are exact: every string of bits is tried, to a depth."""

from fractions import Fraction

import pytest
from support.generated import c_results, masses, python_module, results

import pgcl

WEIGHTS = [
    [1] * 6,
    [5],
    [0, 4, 0],
    [1, 1],
    [1, 3],
    [1, 2],
    [2, 1, 3, 4],
    [0, 3, 0, 0, 4, 0],
    [1, 2, 3, 4, 5, 6, 5, 4, 3, 2, 1],
    [1, 2**40 - 1],  # the digits end, but past the table
    [2, 2**64 - 1],
    [2**31, 2**31 - 1],  # a total that fills a limb
    [1, 2**32],
    [3**60, 5**41, 7**33],
    [10**5000 + 1, 3 * 10**4999],  # too long for a decimal literal
    [0.1, 0.2, 0.7, 5e-324],
]
DEPTH = 70


def exact(weights):
    total = sum(map(Fraction, weights))
    return [Fraction(weight) / total for weight in weights]


def assert_optimal(found, weights):
    """Within k flips, Knuth and Yao give each outcome the first k binary digits of its chance."""
    wanted = {i: Fraction(int(p * 2**DEPTH), 2**DEPTH) for i, p in enumerate(exact(weights))}
    assert masses(found) == {i: mass for i, mass in wanted.items() if mass}


def assert_halving(found, weights):
    """Each of the N - 1 running totals leaves at most one string of each length undecided."""
    got, chances = masses(found), exact(weights)
    assert all(mass <= chances[index] for index, mass in got.items())
    assert 1 - sum(got.values()) <= Fraction(len(weights) - 1, 2**DEPTH)


def sampler_results(weights, method, strings):
    sampler = pgcl.Sampler(weights, method=method)
    return {bits: sampler.from_bits(map(int, bits)) for bits in strings}


@pytest.mark.parametrize("index", range(len(WEIGHTS)))
@pytest.mark.parametrize(
    "method, check", [("knuth-yao", assert_optimal), ("halving", assert_halving)]
)
def test_python(index, method, check):
    code = pgcl.compile_weights(WEIGHTS[index], "python", method=method)
    assert "import" not in code
    found = results(python_module(code)["sample"], DEPTH)
    check(found, WEIGHTS[index])
    assert found == sampler_results(WEIGHTS[index], method, found)


def test_c(tmp_path):
    sources = [pgcl.compile_weights(weights, "c") for weights in WEIGHTS]
    everything = c_results(tmp_path, sources, [DEPTH] * len(sources))
    for weights, found in zip(WEIGHTS, everything, strict=True):
        assert_optimal(found, weights)
        assert found == sampler_results(weights, "knuth-yao", found)


def test_c_by_halving(tmp_path):
    small = WEIGHTS[:9]
    sources = [pgcl.compile_weights(weights, "c", method="halving") for weights in small]
    for weights, found in zip(small, c_results(tmp_path, sources, [DEPTH] * 9), strict=True):
        assert_halving(found, weights)
        assert found == sampler_results(weights, "halving", found)


def test_a_die_needs_no_long_division():
    assert "LIMBS" not in pgcl.compile_weights([1] * 6, "c")
