"""The programs that stand in for choices, each with the claim that it is equal to one."""

from __future__ import annotations

from string import Template

TOSS = Template("""\
-- A biased coin from a fair one. It takes at most two flips on average.
var $coin: prob

program $Toss
  WHILE 0 < $coin < 1
    INVARIANT 0 < old($coin) < 1 ∨ $coin = old($coin)
    VARIANT [0 < $coin < 1] BOUNDED BY 1 WITH PROBABILITY ½
  DO
    $coin :∈ min(1, 2*$coin) ⊕[½] max(0, 2*$coin - 1)
  OD
end

claim $toss: ($coin :∈ 1 ⊕[$coin] 0) = $Toss
""")

SUPPORT = Template("""\
-- A draw narrows $low..$high down to one value.
var $low, $high: int
""")

HALVING = Template("""\
-- Program 14 draws $low from $first..$last, where $dL[i] is the probability of a value up to i.
var $dL: array[$first..$before_last] of real
var $n: int

function $upto($i: int): real = ite($i < $low, 0, ite($i ≥ $high, 1, $dL[$i]))
function $sorted($a: int, $b: int): bool =
  forall($i in $a..$b - 1: 0 ≤ $dL[$i] ≤ 1 ∧ forall($j in $i..$b - 1: $dL[$i] ≤ $dL[$j]))

program $Pick
  $low, $high := $first, $last
  $low :∈ dist($i in $first..$last: $upto($i) - $upto($i - 1))
end

program $Halving
  $low, $high := $first, $last
  WHILE $low ≠ $high
    INVARIANT $first ≤ $low ≤ $high ≤ $last ∧ $sorted($low, $high)
    VARIANT $high - $low BOUNDED BY old($high - $low) WITH PROBABILITY ½
  DO
    IF ½ THEN
      $n := $low
      WHILE $n < $high ∧ $dL[$n] < ½
        INVARIANT $low ≤ $n ≤ $high
        INVARIANT forall($i in $first..$before_last:
          ite($low ≤ $i < $n, old($dL)[$i] < ½ ∧ $dL[$i] = 2*old($dL)[$i],
            $dL[$i] = old($dL)[$i]))
        VARIANT $high - $n
      DO $dL[$n] := 2*$dL[$n]; $n := $n + 1 OD
      $high := $n
    ELSE
      $n := $high - 1
      WHILE $low ≤ $n ∧ ½ < $dL[$n]
        INVARIANT $low - 1 ≤ $n < $high
        INVARIANT forall($i in $first..$before_last:
          ite($n < $i < $high, ½ < old($dL)[$i] ∧ $dL[$i] = 2*old($dL)[$i] - 1,
            $dL[$i] = old($dL)[$i]))
        VARIANT $n - $low + 1
      DO $dL[$n] := 2*$dL[$n] - 1; $n := $n - 1 OD
      $low := $n + 1
    FI
  OD
end

claim $halving: $Pick = $Halving observing $low given $filled$sorted($first, $last)
""")

COPY = Template("""\
-- A distribution to draw from. Choosing it by a such-that hides its formula from the prover.
var $masses: dist of $first..$last
""")

EVEN = Template("""\
-- Program 14 for a uniform draw from $low..$high. It needs no list: the value i has the stretch
-- from i to i + 1 on the number line, and each flip halves the stretch that is left.
var $left, $right: real

function $share($i: int): real =
  ite($i < $low, 0, ite($i ≥ $high, 1, ($i + 1 - $left)/($right - $left)))

program $PickEvenly
  $left, $right := $low, $high + 1
  $low :∈ dist($i in $low..$high: $share($i) - $share($i - 1))
end

program $HalvingEvenly
  $left, $right := $low, $high + 1
  WHILE $low + 1 < $high
    INVARIANT $low ≤ $left < $low + 1 ∧ $high < $right ≤ $high + 1 ∧ $left < $right
    INVARIANT old($low) ≤ $low ≤ $high ≤ old($high)
    VARIANT $high - $low BOUNDED BY old($high - $low) WITH PROBABILITY ½
  DO
    IF ½ THEN
      $right := ($left + $right)/2
      $high := -((-$right) div 1) - 1
    ELSE
      $left := ($left + $right)/2
      $low := $left div 1
    FI
  OD
  -- Between the last two values, halving is the biased coin.
  IF $low ≠ $high THEN
    $coin := $share($low)
    $Toss
    IF $coin = 1 THEN SKIP ELSE $low := $high FI
  FI
end

claim $halving_evenly: $PickEvenly = $HalvingEvenly observing $low given $low ≤ $high by $toss
""")
