"""How often a finite Markov chain is in each state, from a stated start.

A chain is a cycle of sparse matrices, each from one layer of nodes to the next, and their product
is never formed unless a layer is small. It may be periodic, and have any number of recurrent
classes. A discount β is the same as going back to the start with probability 1 − β.

Small chains are solved by an elimination that loses no accuracy. Any other solve counts only if it
is confirmed: for any values v, the average cost lies between the least and the largest entry of
c + Pv − v.
"""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from scipy import sparse
from scipy.sparse import csr_array

from inventory_env._support.arrays import Floats, Ints
from inventory_env._support.errors import TooLargeError
from inventory_env._support.jit import lean_jit
from inventory_env.planning.state_table import BEYOND_REACH

Layers = Sequence[csr_array]
Operator = Callable[[Floats], Floats]
Way = Callable[[Layers, Floats], tuple[Floats, Floats] | None]
"""From a chain and its costs to its weights and relative values, unless it gives up."""

SMALL, ELIMINABLE = 400, 4000
"""Nodes in a layer: eliminated at once, and eliminated if all else fails."""

PRECISION = 1e-9
"""The share of the average cost by which a confirmed solve may be off."""

FACTORING_WORK, ITERATING_WORK = 3e10, 2e9
"""The most arithmetic spent on a chain that mixes slowly: some seconds' worth of each kind."""

MOST_NODES, MOST_EDGES, MOST_FILL = 1e5, 5e6, 30
"""Of a chain that is factorised as a last resort, and of its factors' entries for each edge."""

UNDERFLOW = 1e-280


def stationary_weights(layers: Layers, costs: Floats | None, restart: float = 0.0) -> Floats:
    """The long-run share of time in each node of the first layer, starting from its node 0.

    `costs` is by node, and the weights are accurate enough to average it. Without it they are not
    confirmed. After each cycle, the chain goes back to node 0 with the probability `restart`.
    """
    from scipy.sparse import csgraph

    if restart:
        cycle = [*layers, *_restarting(layers[0].shape[0], restart)]
        return _irreducible(cycle, costs, discounted=True)
    graph, starts = joined(layers)
    count, labels = csgraph.connected_components(graph, connection="strong")
    sources = np.repeat(labels, np.diff(graph.indptr))
    closed = np.setdiff1d(np.arange(count), sources[sources != labels[graph.indices]])
    shares = _absorption(graph, labels, closed) if len(closed) > 1 else np.ones(1)
    del graph, sources
    weights = np.zeros(starts[1])
    for label, share in zip(closed, shares, strict=True):
        members = [np.flatnonzero(own == label) for own in np.split(labels, starts[1:-1])]
        within = layers
        if count > 1:
            within = list(map(_submatrix, layers, members, members[1:] + members[:1]))
        own_costs = None if costs is None else costs[members[0]]
        weights[members[0]] = share * _irreducible(within, own_costs)
    return weights


def push(weights: Floats, layers: Layers) -> Floats:
    """Carry a distribution forward."""
    for layer in layers:
        weights = layer.T @ weights
    return weights


def pull(values: Floats, layers: Layers) -> Floats:
    """Carry expected values backward."""
    for layer in reversed(layers):
        values = layer @ values
    return values


def joined(layers: Layers) -> tuple[csr_array, Ints]:
    """One matrix over the nodes of all layers, and where each layer starts."""
    starts = np.cumsum([0, *(layer.shape[0] for layer in layers)])
    shifts = np.roll(starts[:-1], -1).tolist()
    targets = [layer.indices + shift for layer, shift in zip(layers, shifts, strict=True)]
    ends = np.cumsum(np.concatenate([[0], *(np.diff(layer.indptr) for layer in layers)]))
    probabilities = np.concatenate([layer.data for layer in layers])
    arrays = probabilities, np.concatenate(targets, dtype=np.int32), ends.astype(np.int32)
    graph = csr_array(arrays, shape=(starts[-1], starts[-1]))
    graph.sum_duplicates()
    return graph, starts


def _submatrix(layer: csr_array, rows: Ints, columns: Ints) -> csr_array:
    return layer[rows][:, columns]


def _restarting(size: int, probability: float) -> Layers:
    """One more layer, in which each node stays as it is or goes to node 0."""
    targets = np.column_stack([np.zeros(size, np.int32), np.arange(size, dtype=np.int32)])
    shares = np.tile([probability, 1 - probability], size)
    ends = np.arange(0, 2 * size + 1, 2, dtype=np.int32)
    return [csr_array((shares, targets.ravel(), ends), (size, size))]


def _absorption(graph: csr_array, labels: Ints, closed: Ints) -> Floats:
    """The probability of ending in each closed class: its share if the chain restarts there."""
    ending = np.isin(labels, closed)
    passing = np.flatnonzero(~ending)
    merged = np.where(
        ending, len(passing) + np.searchsorted(closed, labels), np.cumsum(~ending) - 1
    )
    size = len(passing) + len(closed)
    merge = csr_array((np.ones(len(labels)), (np.arange(len(labels)), merged)), (len(labels), size))
    restart = csr_array(
        (np.ones(len(closed)), (np.arange(len(closed)), 0 * closed)), (len(closed), size)
    )
    chain = [csr_array(sparse.vstack([graph[passing] @ merge, restart]))]
    marks = np.append(np.zeros(len(passing)), np.arange(1.0, len(closed) + 1))
    weights = _eliminated(chain) if size <= ELIMINABLE else _irreducible(chain, marks)
    shares = weights[len(passing) :]
    if shares.sum() < UNDERFLOW:
        raise _too_rare()
    return shares / shares.sum()


def _irreducible(layers: Layers, costs: Floats | None, discounted: bool = False) -> Floats:
    smallest = int(np.argmin([layer.shape[0] for layer in layers]))
    before, after = layers[:smallest], layers[smallest:]
    cycle, size = [*after, *before], after[0].shape[0]
    # Costs of zero are solved at once, and confirm any weights.
    costs = np.zeros(size) if costs is None else pull(costs, after)
    if size > SMALL:
        ways: list[Way] = [partial(_iterated, _bicgstab), _factorised, partial(_iterated, _gmres)]
        if discounted:
            ways += [partial(_iterated, _stepped), partial(_factorised, last_resort=True)]
        for solve in ways:
            found = solve(cycle, costs)
            if found is not None and _confirmed(cycle, costs, *found):
                return push(found[0], after)
    if size > ELIMINABLE:
        raise TooLargeError(
            f"this policy moves among its {size:,} states too slowly for its cost to be "
            f"confirmed. {BEYOND_REACH}"
        )
    return push(_eliminated(cycle), after)


def _confirmed(layers: Layers, costs: Floats, weights: Floats, values: Floats) -> bool:
    error = np.abs(costs + pull(values, layers) - values - weights @ costs).max()
    # Far states have large values, whose rounding is let pass up to a point.
    allowed = PRECISION * (weights @ np.abs(costs))
    return bool(error <= np.clip(1e-14 * np.abs(values).max(), allowed, 100 * allowed))


def _iterated(
    krylov: Callable[[Operator, Floats, int], Floats], layers: Layers, costs: Floats
) -> tuple[Floats, Floats] | None:
    """The weights and the relative values by a Krylov method, unless it stalls."""
    size, edges = len(costs), sum(layer.nnz + 3000 for layer in layers)
    forward = [layer.T for layer in reversed(layers)]
    # The added mean takes away the eigenvalue 0 of I − P.
    weights = krylov(lambda w: w - pull(w, forward) + w.mean(), np.full(size, 1 / size), edges)
    if not np.abs(pull(weights, forward) - weights).sum() <= PRECISION / 10:
        return None
    weights = np.maximum(weights, 0) / np.maximum(weights, 0).sum()
    return weights, krylov(lambda v: v - pull(v, layers) + v.mean(), costs, edges)


def _bicgstab(apply: Operator, right: Floats, edges: int) -> Floats:
    """Quick where a chain mixes well, and soon given up where it does not."""
    from scipy.sparse.linalg import bicgstab

    return _in_rounds(partial(bicgstab, maxiter=60), apply, right, rounds=12, least_gain=30)


def _gmres(apply: Operator, right: Floats, edges: int) -> Floats:
    from scipy.sparse.linalg import gmres

    restart = int(np.clip(5e6 / len(right), 30, 400))
    steps = np.clip(ITERATING_WORK / (edges + restart * len(right)), 400, 6000)
    solve = partial(gmres, restart=restart, maxiter=1)
    return _in_rounds(solve, apply, right, rounds=int(steps // restart), least_gain=1.1)


def _stepped(apply: Operator, right: Floats, edges: int) -> Floats:
    """Plain steps of the chain. A drift can stall the other methods, but a discount ends this."""

    def solve(system: object, residual: Floats, rtol: float) -> tuple[Floats, int]:
        guess = residual
        for _ in range(200):
            guess = guess + residual - apply(guess)
        return guess, 0

    rounds = min(int(10 * ITERATING_WORK / edges / 200), 30)
    return _in_rounds(solve, apply, right, rounds=rounds, least_gain=3)


def _in_rounds(
    solve: Callable[..., tuple[Floats, int]],
    apply: Operator,
    right: Floats,
    rounds: int,
    least_gain: float,
) -> Floats:
    """An approximate solution of a linear system, improved while each round gains enough."""
    from scipy.sparse.linalg import LinearOperator

    system = LinearOperator((len(right), len(right)), apply, dtype=np.float64)
    scale = float(np.linalg.norm(right))
    guess, residual = right, right - apply(right)
    for _ in range(rounds):
        # Rounding leaves a residual in proportion to the solution, which may dwarf `right`.
        error, goal = np.linalg.norm(residual), 1e-13 * scale + 1e-14 * np.linalg.norm(guess)
        if error <= goal:
            break
        with np.errstate(all="ignore"):
            better = guess + error * solve(system, residual / error, rtol=goal / error / 2)[0]
            residual = right - apply(better)
            gain = error / np.linalg.norm(residual)
        guess = better if gain > 1 else guess
        if not gain > least_gain:
            break
    return guess


def _factorised(
    layers: Layers, costs: Floats, last_resort: bool = False
) -> tuple[Floats, Floats] | None:
    """The weights and the relative values by inverse iteration, unless the factors are too full.

    A pipeline's factors are far sparser than their estimate. So the last resort is to try anyway,
    and drop the entries that do not fit. If they mattered, the result is not confirmed.
    """
    from scipy.sparse.linalg import spilu, splu

    graph, starts = joined(layers)
    size, total = starts[1], starts[-1]
    if last_resort and (total > MOST_NODES or graph.nnz > MOST_EDGES):
        return None
    if not last_resort and _factoring_work(graph) > FACTORING_WORK:
        return None
    system = (1 + 1e-13) * sparse.identity(total, format="csr") - graph
    # The system is diagonally dominant, so that it needs no pivoting. A node that most others lead
    # to is a full column, which SuperLU leaves for last. As a full row it would fill the factors.
    factorise = partial(spilu, drop_tol=0, fill_factor=MOST_FILL) if last_resort else splu
    try:
        factors = factorise(sparse.csc_array(system), diag_pivot_thresh=0)
    except RuntimeError:  # What is left after dropping can be singular.
        return None
    weights, values = np.ones(total), np.zeros(size)
    for _ in range(4):
        weights = np.abs(factors.solve(weights, "T"))
        weights /= weights[:size].sum()
    weights = weights[:size]
    for _ in range(3):
        residual = costs + pull(values, layers) - values
        values += factors.solve(np.pad(residual - weights @ residual, (0, total - size)))[:size]
        values -= weights @ values
    return weights, values


def _factoring_work(graph: csr_array) -> float:
    """The operations of a banded factorisation, which a sparse one seldom exceeds."""
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    size = graph.shape[0]
    links = csr_array(graph + graph.T + sparse.identity(size, format="csr"))
    # A node that most others lead to would be eliminated last.
    plain = np.flatnonzero(np.diff(links.indptr) <= 10 * np.sqrt(size))
    links = _submatrix(links, plain, plain)
    places = np.argsort(reverse_cuthill_mckee(links, symmetric_mode=True))
    firsts = np.minimum.reduceat(places[links.indices], links.indptr[:-1])
    fronts = np.cumsum(np.bincount(firsts, minlength=len(plain)) - 1.0) + size - len(plain)
    return float(fronts @ fronts) + float(size - len(plain)) ** 3


def _eliminated(layers: Layers) -> Floats:
    size = layers[0].shape[0]
    matrix, at_once = (
        np.empty((size, size)),
        max(64, 2**22 // max(each.shape[0] for each in layers)),
    )
    for start in range(0, size, at_once):
        part = layers[0][start : start + at_once] if size > at_once else layers[0]
        for layer in layers[1:]:
            part = part @ layer
        matrix[start : start + at_once] = part.toarray()
    logs = np.empty(size)
    if not _eliminate(matrix, logs):
        raise _too_rare()
    weights = np.exp(logs - logs.max())
    return weights / weights.sum()


@lean_jit
def _eliminate(matrix: Floats, logs: Floats) -> bool:
    """Grassmann, Taksar and Heyman's elimination. It never subtracts, so rare moves stay exact.

    It fills in the weights' logarithms, since the way between two likely states may be too unlikely
    for a float. It fails if a node's ways in and out are both that unlikely.
    """
    for last in range(len(matrix) - 1, 0, -1):
        source, leaving = matrix[last], 0.0
        for column in range(last):
            leaving += source[column]
        logs[last] = leaving = max(leaving, UNDERFLOW)
        for column in range(last):
            source[column] /= leaving
        for row in range(last):
            target, share = matrix[row], matrix[row, last]
            if share > 0:
                for column in range(last):
                    target[column] += share * source[column]
    logs[0] = heaviest = 0.0
    for node in range(1, len(matrix)):
        leaving, top, entering = logs[node], -1e300, 0.0
        for row in range(node):
            if matrix[row, node] > 0:
                top = max(top, logs[row])
        for row in range(node):
            if matrix[row, node] > 0:
                entering += np.exp(logs[row] - top) * matrix[row, node]
        logs[node] = top + np.log(entering / leaving) if entering > 0 else -1e300
        if leaving == UNDERFLOW and logs[node] < heaviest + 40:
            return False
        heaviest = max(heaviest, logs[node])
    return True


def _too_rare() -> TooLargeError:
    return TooLargeError(
        "this policy's long-run cost depends on moves too rare to compute with. Score it with a "
        "discount, or estimate its cost with inventory_env.simulate."
    )
