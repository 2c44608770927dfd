"""Sparse elimination of a Markov chain's nodes, in exact numbers or in floats.

A row maps the nodes that one node leads to, to their weights. Any key that has no row of its own
is an exit. Weights need not sum to 1: a row is divided by its sum when its node is eliminated,
which needs no subtraction and so keeps floats accurate (Grassmann, Taksar and Heyman).
"""

from __future__ import annotations

from collections.abc import Collection
from heapq import heapify, heappop, heappush
from typing import Any, TypeAlias

from pgcl.exact.mdp import keep_to

Row: TypeAlias = dict[int, Any]

EXIT = -1


def eliminate(
    rows: list[Row], gains: list[Any], last: Collection[int], deadline: float | None
) -> list[int]:
    """Eliminates every node, those in `last` after the others, and gives the order.

    Afterwards each row sums to 1 and leads only to exits and to nodes later in the order. `gains`
    is carried along: node k's value is `gains[k]` plus its row's weighted values. Raises
    ZeroDivisionError if some node has no way to an exit.
    """
    size = len(rows)
    sources: list[set[int]] = [set() for _ in rows]
    for node, row in enumerate(rows):
        row.pop(node, None)
        for target in row:
            if 0 <= target < size:
                sources[target].add(node)

    # The node that makes the least fill-in goes first. Among equals it is the one whose row has
    # been merged the least, so a chain is halved again and again and its numbers stay short.
    merges = [0] * size
    delay = [0] * size
    for node in last:
        delay[node] = size * size
    scale = size * 64

    def priority(node: int) -> int:
        fill = len(sources[node]) * len(rows[node]) + delay[node]
        return fill * scale + min(merges[node], 63) * size + node

    queue = [priority(node) for node in range(size)]
    heapify(queue)
    order: list[int] = []
    work = 0
    while queue:
        queued = heappop(queue)
        node = queued % size
        if (now := priority(node)) > queued:
            heappush(queue, now)
            continue
        order.append(node)
        row, level = rows[node], merges[node] + 1
        total = sum(row.values())
        gain = gains[node] = gains[node] / total
        for target in row:
            row[target] /= total
        inner = [target for target in row if 0 <= target < size]
        for target in inner:
            sources[target].remove(node)
        for source in sources[node]:
            into = rows[source]
            weight = into.pop(node)
            for target, share in row.items():
                if target in into:
                    into[target] += weight * share
                elif target != source:
                    into[target] = weight * share
            for target in inner:
                if target != source:
                    sources[target].add(source)
            if gain:
                gains[source] += weight * gain
            if merges[source] < level:
                merges[source] = level
        work += len(sources[node]) * len(row) + 1
        if work > 2000:
            work = 0
            keep_to(deadline)
    return order


def chain_values(
    rows: list[Row], gains: list[Any], wanted: Collection[int] | None, deadline: float | None
) -> list[Any]:
    """The expected total gain from each node. Only the `wanted` entries are sure to be right.

    `gains[k]` is in the units of row k's weights. Both arguments are used up.
    """
    order = eliminate(rows, gains, wanted or (), deadline)
    missing = set(order if wanted is None else wanted)
    for count, node in enumerate(reversed(order)):
        if not missing:
            break
        if not count % 256:
            keep_to(deadline)
        missing.discard(node)
        value = gains[node]
        for target, share in rows[node].items():
            if target != EXIT:
                value += share * gains[target]
        gains[node] = value
    return gains
