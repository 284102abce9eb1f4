"""The cheapest circulation on a large network, by the network simplex method.

A spanning tree gives each node a price. An arc that would gain at those prices joins the tree, flow goes round the
cycle that it closes, and an arc that fills or empties leaves. Of several, the last on the cycle does, which keeps the
method from going round in circles (Ahuja, Magnanti and Orlin, Network Flows, sections 11.5 and 11.6).
Costs are pairs of integers, as in flow_kernel.py.
"""

import math

from pipecap.solvers.jit import compiled_in_place
from pipecap.solvers.layouts import ARC, CHILD, COST, HEAD, NEXT, PARENT, PREVIOUS, TAIL, WEIGHT, IntegerTable, Vector
from pipecap.solvers.tolerances import NOISE

DEPTH, MONEY, TIE = range(PREVIOUS + 1, PREVIOUS + 4)  # the tree's further columns, which follow from the others
BLOCK = 6  # in square roots of the number of arcs: a wide search is cheap beside a pivot on a large tree


@compiled_in_place
def _hang(tree: IntegerTable, node: int, parent: int, arc: int) -> None:
    """Move a node, with all below it, to another parent."""
    before, after = tree[node, PREVIOUS], tree[node, NEXT]
    if before:
        tree[before, NEXT] = after
    else:
        tree[tree[node, PARENT], CHILD] = after
    tree[after, PREVIOUS] = before
    tree[node, PARENT], tree[node, ARC], tree[node, NEXT], tree[node, PREVIOUS] = parent, arc, tree[parent, CHILD], 0
    tree[tree[parent, CHILD], PREVIOUS] = tree[parent, CHILD] = node


@compiled_in_place
def _reprice(arcs: IntegerTable, tree: IntegerTable, top: int) -> None:
    """The depth and the price of a node and of all below it, such that no arc of the tree gains or loses."""
    node = top
    while True:
        if node:
            parent, arc = tree[node, PARENT], tree[node, ARC]
            sign = 1 if arcs[arc, HEAD] == node else -1
            tree[node, DEPTH] = tree[parent, DEPTH] + 1
            tree[node, MONEY] = tree[parent, MONEY] + sign * arcs[arc, COST]
            tree[node, TIE] = tree[parent, TIE] + sign * arcs[arc, WEIGHT]
        if tree[node, CHILD]:
            node = tree[node, CHILD]
            continue
        while node != top and not tree[node, NEXT]:
            node = tree[node, PARENT]
        if node == top:
            return
        node = tree[node, NEXT]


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
        down, up = start, end
        while down != up:
            is_down = tree[down, DEPTH] > tree[up, DEPTH]
            node = down if is_down else up
            arc, (down, up) = tree[node, ARC], (tree[node, PARENT], up) if is_down else (down, tree[node, PARENT])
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
            following, next_arc = tree[node, PARENT], tree[node, ARC]
            _hang(tree, node, parent, arc)
            node, parent, arc = following, node, next_arc
        _reprice(arcs, tree, low)


@compiled_in_place
def optimise(arcs: IntegerTable, capacity: Vector, flows: Vector, tree: IntegerTable) -> None:
    """Improve the flows and their tree, whose root is node 0. The best arc of each block of arcs joins it."""
    _reprice(arcs, tree, 0)
    block, arc, unseen = BLOCK * int(math.sqrt(len(arcs))), 0, len(arcs)
    while unseen > 0:
        best, most, most_tie = -1, 0, 0
        for _ in range(block):
            arc = arc + 1 if arc + 1 < len(arcs) else 0
            tail, head, sign = arcs[arc, TAIL], arcs[arc, HEAD], -1 if flows[arc] else 1
            gain = sign * (tree[head, MONEY] - tree[tail, MONEY] - arcs[arc, COST])
            if gain >= most and capacity[arc] > 0:
                tie = sign * (tree[head, TIE] - tree[tail, TIE] - arcs[arc, WEIGHT])
                if gain > most or tie > most_tie:
                    best, most, most_tie = arc, gain, tie
        unseen = unseen - block if best < 0 else len(arcs)
        if best >= 0:
            _pivot(arcs, capacity, flows, tree, best)
