"""`pgcl analyse` and `Module.analyse`."""

from fractions import Fraction
from math import inf

import pytest
from support.cli import pgcl as cli

import pgcl

DIE = "var x: int\nx := 7; WHILE x > 6 DO x :∈ uniform(1..8) OD"
CASINO = "var n: 0..10\nWHILE 0 < n < 10 DO n :∈ n+1 ⊕[1/3, 1/2] n-1 OD"


def analyse(text, *options):
    return cli("analyse", "-", *options, stdin=text)


def exactly(number):
    return {"min": number, "max": number}


def test_json():
    assert analyse(DIE, "--observe", "x", "--post", "x", "--json").json == {
        "states": 7,
        "termination": exactly("1"),
        "flips": exactly("4/3"),
        "outcomes": [{"state": {"x": str(face)}, **exactly("1/6")} for face in range(1, 7)],
        "post": exactly("7/2"),
    }


def test_a_post_alone_is_all_that_is_computed():
    result = cli("analyze", "-", "--set", "n=5", "--post", "[n = 10] - 1", "--json", stdin=CASINO)
    assert result.json == {"states": 11, "post": {"min": "-32/33", "max": "-1/2"}}


@pytest.mark.parametrize(
    ("body", "termination", "flips"),
    [
        ("WHILE x < 2 DO (x :∈ 0 ⊕[½] 1) ⊓ x := 2 OD", (0, 1), (0, inf)),
        ("WHILE x < 2 DO SKIP ⊓ (x :∈ 2 ⊕[½] 2) OD", (0, 1), (0, 1)),
        ("SKIP ⊕[1/4] WHILE true DO SKIP OD", (Fraction(1, 4),) * 2, (1, 1)),
        ("SKIP ⊕[1/4] WHILE 1 DO SKIP OD", (Fraction(1, 4),) * 2, (inf, inf)),
        ("WHILE x = 0 DO x := 1 ⊕[1e-12] SKIP OD", (1, 1), (10**12, 10**12)),
        ("ABORT", (0, 0), (0, 0)),
    ],
)
def test_ways_of_not_ending(body, termination, flips):
    result = pgcl.parse(f"var x: int\n{body}").analyse(initial={"x": 0})
    assert (result.termination, result.flips) == (termination, flips)


def test_costs_and_infinite_posts():
    module = pgcl.parse("var x: 0..1\nx := 0; WHILE 1/2 DO TICK(3) ⊓ x := 1 OD")
    assert module.analyse().cost == (0, 3)
    assert module.analyse(post="[x = 1] * ∞").post == (0, inf)


def test_text():
    shown = analyse(CASINO, "--set", "n=5").out
    assert "1/33" in shown
    assert "from 4227/319 ≈ 13.2508 to 265/7 ≈ 37.8571" in shown
    tiny = analyse("var x: int\nx :∈ 1 ⊕[2^-5000] 0", "--post", "x").out
    assert "≈ 7.079811261e-1506" in tiny


def test_outcomes_follow_an_enumerations_order():
    result = pgcl.parse("type Size = {S, M, L}\nvar c: Size\nc :∈ uniform(Size)").analyse()
    assert [each.state["c"] for each in result.outcomes] == ["S", "M", "L"]


def test_the_limit_names_the_variable_that_grows():
    text = "var n, side: int\nn, side := 0, 0\nWHILE 1/2 DO side := 1 - side; n := n + 1 OD"
    result = analyse(text, "--max-states", "500")
    assert (result.status, result.out) == (2, "")
    assert ":3:32: error: the program reaches more than 500 states: `n` keeps" in result.err
    assert analyse(text, "--observe", "side", "--json").json["outcomes"][0]["min"] == "2/3"


@pytest.mark.parametrize(
    ("text", "options", "status", "message"),
    [
        ("var x: 0..3\nx := 0; WHILE 1e-9 DO x := x + 1 OD", [], 1, "where x = 3"),
        (DIE, ["--post", "1/(x - 2)"], 1, "where x = 2"),
        (DIE, ["--post", "(x - 2) * ∞"], 2, "-∞"),
        ("var x, y: int\nx := 1", ["--post", "y"], 2, "--set y="),
        ("var x: real\nx :| 0 < x < 1", [], 2, "more options"),
        ("var x: int\nx :∈ 1..10^30", [], 2, "too many options"),
    ],
)
def test_what_stops_it(text, options, status, message):
    result = analyse(text, *options)
    assert (result.status, message in result.err) == (status, True)
