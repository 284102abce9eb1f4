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
    parent = tree[PARENT, node]
    arc = tree[ARC, node]
    sign = 1 if arcs[arc, HEAD] == node else -1
    money = tree[MONEY, parent] + sign * arcs[arc, COST]
    tie = tree[TIE, parent] + sign * arcs[arc, WEIGHT]
    return tree[DEPTH, parent] + 1, money, tie


@compiled_in_place
def _hang(arcs: IntegerTable, tree: IntegerTable, node: int, parent: int, arc: int) -> None:
    """Move a node to another parent, with its branch: the nodes that follow it in the ring and lie deeper."""
    tree[PARENT, node] = parent
    tree[ARC, node] = arc

    # The whole branch changes its depth and its prices by as much as the node.
    old_depth = tree[DEPTH, node]
    depth, money, tie = _labels(arcs, tree, node)
    more_depth = depth - old_depth
    more_money = money - tree[MONEY, node]
    more_tie = tie - tree[TIE, node]
    last = node
    after = node
    while after == node or tree[DEPTH, after] > old_depth:
        last = after
        after = tree[NEXT, last]
        tree[DEPTH, last] += more_depth
        tree[MONEY, last] += more_money
        tree[TIE, last] += more_tie

    # Cut the branch out of the ring.
    before = tree[PREVIOUS, node]
    tree[NEXT, before] = after
    tree[PREVIOUS, after] = before

    # Put it in behind its new parent.
    following = tree[NEXT, parent]
    tree[NEXT, last] = following
    tree[PREVIOUS, following] = last
    tree[NEXT, parent] = node
    tree[PREVIOUS, node] = parent


@compiled_in_place
def _move(capacity: Vector, flows: Vector, arc: int, is_along: bool, amount: float) -> None:
    """Send an amount along an arc or against it. A flow within rounding of empty or full becomes exactly that."""
    flows[arc] += amount if is_along else -amount
    if flows[arc] <= NOISE * amount:
        flows[arc] = 0.0
    elif capacity[arc] - flows[arc] <= NOISE * flows[arc]:
        flows[arc] = capacity[arc]


@compiled_in_place
def _pivot(arcs: IntegerTable, capacity: Vector, flows: Vector, tree: IntegerTable, entering: int) -> None:
    """Send all that fits round the cycle that the `entering` arc closes, and swap that arc for the one that blocks.

    Flow goes down the tree to `start`, over the entering arc to `end`, and up again.
    """
    is_empty = flows[entering] == 0
    start = arcs[entering, TAIL if is_empty else HEAD]
    end = arcs[entering, HEAD if is_empty else TAIL]
    amount = capacity[entering]
    cut = 0  # the node below the arc that blocks, or 0 if the entering arc itself does
    cut_off_end = 0  # the end of the entering arc that lies below that

    # Walk the cycle twice: to find its bottleneck, and then to send that amount.
    for is_sending in range(2):
        if not amount:
            break
        down = start
        up = end
        while down != up:
            # Climb from the deeper side, until the two sides meet.
            is_down = tree[DEPTH, down] > tree[DEPTH, up]
            if is_down:
                node = down
                down = tree[PARENT, node]
            else:
                node = up
                up = tree[PARENT, node]
            arc = tree[ARC, node]
            is_along = (arcs[arc, HEAD] == node) == is_down
            if is_sending:
                _move(capacity, flows, arc, is_along, amount)
                continue

            # Of equal arcs the last on the cycle blocks: the lowest on the way down, or the highest on the way up.
            room = capacity[arc] - flows[arc] if is_along else flows[arc]
            is_tighter = room < amount * (1 - NOISE)
            is_as_tight = room <= amount * (1 + NOISE) and room < math.inf
            blocks = is_tighter if is_down else is_as_tight
            if blocks:
                amount = min(room, amount)
                cut = node
                cut_off_end = start if is_down else end
    _move(capacity, flows, entering, is_empty, amount)
    if not cut:
        return

    # The branch that is cut off now hangs from the entering arc, so its stem turns over.
    node = cut_off_end
    parent = end if cut_off_end == start else start
    arc = entering
    while parent != cut:
        old_parent = tree[PARENT, node]
        old_arc = tree[ARC, node]
        _hang(arcs, tree, node, parent, arc)
        parent = node
        node = old_parent
        arc = old_arc


@compiled_in_place
def optimise(arcs: IntegerTable, capacity: Vector, flows: Vector, tree: IntegerTable) -> None:
    """Improve the flows and their tree, whose root is node 0, by the network simplex method with block search."""
    # Price the nodes, from the root down.
    node = tree[NEXT, 0]
    while node:
        tree[DEPTH, node], tree[MONEY, node], tree[TIE, node] = _labels(arcs, tree, node)
        node = tree[NEXT, node]

    # Go round the arcs until a whole lap finds none that gains.
    block = BLOCK * int(math.sqrt(len(arcs)))
    arc = 0
    unseen = len(arcs)
    while unseen > 0:
        # Find the block's best arc. An empty one gains by filling, and a full one by emptying.
        best = -1
        best_gain = 0
        best_tie = 0
        for _ in range(block):
            arc = arc + 1 if arc + 1 < len(arcs) else 0
            tail = np.uint64(arcs[arc, TAIL])  # unsigned, which spares the test for a negative index
            head = np.uint64(arcs[arc, HEAD])
            sign = 1 - 2 * (flows[arc] != 0)  # 1 if empty and else -1, without a branch
            gain = sign * (tree[MONEY, head] - tree[MONEY, tail] - arcs[arc, COST])
            if gain >= best_gain and capacity[arc] > 0:
                tie = sign * (tree[TIE, head] - tree[TIE, tail] - arcs[arc, WEIGHT])
                if gain > best_gain or tie > best_tie:
                    best = arc
                    best_gain = gain
                    best_tie = tie

        if best < 0:
            unseen -= block
        else:
            _pivot(arcs, capacity, flows, tree, best)
            unseen = len(arcs)
