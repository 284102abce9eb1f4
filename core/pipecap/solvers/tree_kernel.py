"""The cheapest circulation on a large network, by the network simplex method.

A spanning tree gives each node a price. An arc that would gain at those prices joins the tree, flow goes round the
cycle that it closes, and an arc that fills or empties leaves. Of several, the last on the cycle does, which keeps the
method from going round in circles (Ahuja, Magnanti and Orlin, Network Flows, sections 11.5 and 11.6).
Costs are pairs of integers, as in flow_kernel.py.
"""

import math

import numpy as np

from pipecap.solvers.jit import compiled_in_place
from pipecap.solvers.layouts import COST, HEAD, TAIL, WEIGHT, IntegerTable, Vector
from pipecap.solvers.tolerances import NOISE

# The rows of a tree. NEXT and PREVIOUS make a ring of the nodes, in which each is followed by all that lie below it.
PARENT, ARC, NEXT, PREVIOUS, DEPTH, MONEY, TIE = range(7)
BLOCK = 6  # in square roots of the number of arcs: a wide search is cheap beside a pivot on a large tree


@compiled_in_place
def _labels(arcs: IntegerTable, tree: IntegerTable, node: int) -> tuple[int, int, int]:
    """A node's depth, and the price at which the arc to its parent neither gains nor loses."""
    parent, arc = tree[PARENT, node], tree[ARC, node]
    sign = 1 if arcs[arc, HEAD] == node else -1
    money, tie = tree[MONEY, parent] + sign * arcs[arc, COST], tree[TIE, parent] + sign * arcs[arc, WEIGHT]
    return tree[DEPTH, parent] + 1, money, tie


@compiled_in_place
def _hang(arcs: IntegerTable, tree: IntegerTable, node: int, parent: int, arc: int) -> None:
    """Move a node to another parent, with all below it: those that follow it and lie deeper."""
    tree[PARENT, node], tree[ARC, node] = parent, arc
    (depth, money, tie), top, last, after = _labels(arcs, tree, node), tree[DEPTH, node], node, node
    depth, money, tie = depth - top, money - tree[MONEY, node], tie - tree[TIE, node]
    while after == node or tree[DEPTH, after] > top:
        last, after = after, tree[NEXT, after]
        tree[DEPTH, last] += depth
        tree[MONEY, last] += money
        tree[TIE, last] += tie
    tree[NEXT, tree[PREVIOUS, node]], tree[PREVIOUS, after] = after, tree[PREVIOUS, node]
    tree[NEXT, last], tree[PREVIOUS, tree[NEXT, parent]] = tree[NEXT, parent], last
    tree[NEXT, parent], tree[PREVIOUS, node] = node, parent


@compiled_in_place
def _move(capacity: Vector, flows: Vector, arc: int, is_along: bool, amount: float) -> None:
    flows[arc] += amount if is_along else -amount
    if flows[arc] <= NOISE * amount:
        flows[arc] = 0.0
    elif capacity[arc] - flows[arc] <= NOISE * flows[arc]:
        flows[arc] = capacity[arc]


@compiled_in_place
def _pivot(arcs: IntegerTable, capacity: Vector, flows: Vector, tree: IntegerTable, entering: int) -> None:
    """Flow goes down the tree to `start`, over the entering arc to `end`, and up again."""
    is_empty = flows[entering] == 0
    start, end = arcs[entering, TAIL if is_empty else HEAD], arcs[entering, HEAD if is_empty else TAIL]
    amount, cut, low = capacity[entering], 0, 0
    for sending in range(2):
        down, up = start, end if amount else start
        while down != up:
            is_down = tree[DEPTH, down] > tree[DEPTH, up]
            node = down if is_down else up
            arc, (down, up) = tree[ARC, node], (tree[PARENT, node], up) if is_down else (down, tree[PARENT, node])
            is_along = (arcs[arc, HEAD] == node) == is_down
            room = capacity[arc] - flows[arc] if is_along else flows[arc]
            if sending:
                _move(capacity, flows, arc, is_along, amount)
            elif room < amount * (1 - NOISE) if is_down else room <= amount * (1 + NOISE) and room < math.inf:
                amount, cut, low = min(room, amount), node, start if is_down else end
    _move(capacity, flows, entering, is_empty, amount)
    if cut:  # the branch that is cut off now hangs from the entering arc, so its stem turns over
        node, parent, arc = low, start + end - low, entering
        while parent != cut:
            following, next_arc = tree[PARENT, node], tree[ARC, node]
            _hang(arcs, tree, node, parent, arc)
            node, parent, arc = following, node, next_arc


@compiled_in_place
def optimise(arcs: IntegerTable, capacity: Vector, flows: Vector, tree: IntegerTable) -> None:
    """Improve the flows and their tree, whose root is node 0. The best arc of each block of arcs joins it."""
    node = tree[NEXT, 0]
    while node:
        tree[DEPTH, node], tree[MONEY, node], tree[TIE, node] = _labels(arcs, tree, node)
        node = tree[NEXT, node]
    block, arc, unseen = BLOCK * int(math.sqrt(len(arcs))), 0, len(arcs)
    while unseen > 0:
        best, most, most_tie = -1, 0, 0
        for _ in range(block):
            arc = arc + 1 if arc + 1 < len(arcs) else 0
            tail, head, sign = np.uint64(arcs[arc, TAIL]), np.uint64(arcs[arc, HEAD]), 1 - 2 * (flows[arc] != 0)
            gain = sign * (tree[MONEY, head] - tree[MONEY, tail] - arcs[arc, COST])
            if gain >= most and capacity[arc] > 0:
                tie = sign * (tree[TIE, head] - tree[TIE, tail] - arcs[arc, WEIGHT])
                if gain > most or tie > most_tie:
                    best, most, most_tie = arc, gain, tie
        unseen = unseen - block if best < 0 else len(arcs)
        if best >= 0:
            _pivot(arcs, capacity, flows, tree, best)
