"""`pgcl run` and `Module.run`."""

from fractions import Fraction
from math import sqrt

import pytest
from support.cli import pgcl as cli
from support.random_programs import Generator

import pgcl

COIN = """var p, q, r, x: prob
x := p
WHILE 0 < x < 1 DO
  IF x ≤ ½ → q, r := 0, 2*x □ x ≥ ½ → q, r := 2*x - 1, 1 FI
  x :∈ q ⊕[½] r
OD
"""


def run(text, *options):
    return cli("run", "-", *options, stdin=text)


def counts(text, **options):
    result = pgcl.parse(text).run(seed=1, **options)
    return {each.state.get("x"): each.count for each in result.outcomes}


def test_the_biased_coin():
    options = ["--set", "p=1/3", "--observe", "x", "--runs", "9000", "--json", "--seed"]
    result = run(COIN, *options, "1").json
    assert [each["state"] for each in result["outcomes"]] == [{"x": "0"}, {"x": "1"}]
    assert abs(result["outcomes"][1]["count"] - 3000) < 200
    assert abs(result["mean_flips"] - 2) < 0.1
    assert (result["runs"], result["aborted"], result["cut_off"]) == (9000, 0, 0)
    assert result == run(COIN, *options, "1").json
    assert result["outcomes"] != run(COIN, *options, "2").json["outcomes"]


def test_the_seed_that_is_reported_repeats_the_run():
    module = pgcl.parse("var x: int\nx :∈ uniform(1..10^30)")
    first = module.run(runs=5)
    assert module.run(runs=5, seed=first.seed) == first
    assert len(first.outcomes) == 5


@pytest.mark.parametrize("seed", range(25))
def test_frequencies_lie_within_the_exact_ranges(seed):
    generator = Generator(seed, loops=True, diverging=False, demons=seed % 2 == 0)
    module = pgcl.parse(generator.source(A=generator.program(size=6)))
    state = generator.states(limit=3)[-1]
    exact = module.analyse(initial=state, observe="x").outcomes
    ran = module.run(initial=state, observe="x", runs=400, seed=seed, demon="random")
    found = {each.state["x"]: each.count / 400 for each in ran.outcomes}
    for each in exact:
        least, most = each.probability
        assert least - 2.5 / sqrt(400) <= found.pop(each.state["x"], 0) <= most + 2.5 / sqrt(400)
    assert not found


def test_demons():
    text = "var x: int\nx := 1 ⊓ x :∈ 2..3"
    assert counts(text) == {1: 1000}
    assert counts(text, demon="random").keys() == {1, 2, 3}
    assert "resolved 1,000 demonic choices by taking the first option (line 2)" in run(text).out
    assert "demonic" in run(text, "--json").err
    assert "demonic" not in run(COIN, "--set", "p=1/3").out


def test_a_such_that_may_need_the_solver():
    assert counts("var x: int\nx :| x*x = 49", demon="random").keys() == {-7, 7}
    assert "offered only some" in run("var x: real\nx :| 0 < x < 1").out


def test_runs_that_do_not_end():
    text = "var x: int\nx := 0\nSKIP ⊕[1/3] ABORT ⊕[1/2] WHILE true DO x := x + 1 OD"
    result = run(text, "--max-steps", "50", "--json").json
    assert min(result["aborted"], result["cut_off"], result["outcomes"][0]["count"]) > 250
    shown = run(text, "--max-steps", "50").out
    assert "runs aborted" in shown
    assert "cut off after 50 steps" in shown


@pytest.mark.parametrize("body", ["x := x + 1", "x := x + 1 ⊕[1] SKIP"])
def test_a_step_is_a_test_of_a_guard(body):
    text = f"var x: int\nx := 0; WHILE x < 9 DO {body} OD"
    assert counts(text, max_steps=10) == {9: 1000}
    assert counts(text, max_steps=9) == {}


def test_flips_and_costs_are_counted_as_claims_count_them():
    text = "var x: int\nx := 0 ⊕[1] ABORT; x :∈ uniform(1..9); WHILE 0 DO SKIP OD; TICK(1/3); ABORT"
    result = pgcl.parse(text).run(runs=7)
    assert (result.mean_flips, result.mean_cost, result.aborted) == (3, Fraction(1, 3), 7)


def test_a_fault_is_reported_with_its_place_and_state():
    text = "var x, y: int\ny := 2\nWHILE true DO y := y - 1; x := 6 div y OD"
    result = run(text, "--json")
    (error,) = result.json["errors"]
    assert (result.status, error["line"], error["column"]) == (1, 3, 32)
    assert error["state"] == {"y": "0"}
    with pytest.raises(pgcl.ProgramFault) as caught:
        pgcl.parse(text).run()
    assert caught.value.state == {"y": 0}


def test_a_variable_needs_a_value_only_where_it_is_read():
    assert counts("var x, y: int\nIF 1/2 THEN x := 1 FI").keys() == {None, 1}
    result = run(COIN)
    assert (result.status, "--set p=" in result.err) == (2, True)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("var x: int\nx := 2; WHILE true DO x := x * x OD", [], "too large"),
        ("var x: int\nx := 1", ["--observe", "y"], "`y`"),
        ("var x: int\nx := 1", ["--runs", "0"], "--runs"),
    ],
)
def test_bad_input(text, options, message):
    result = run(text, *options)
    assert (result.status, message in result.err) == (2, True)


def test_a_long_histogram_is_cut_short():
    assert "more outcomes" in run("var x: int\nx :∈ uniform(1..500)").out
