"""Random-walk moves of the model's parameters, with the trees held or carried along.

Target: the joint posterior. The proposal is symmetric on PyMC's unconstrained scale, and the
model's own compiled function gives the log density of every term but the trees' and sequences'.

- Trees held: the coalescent prior of each tree enters the ratio.
- Trees carried (the joint move): each node keeps its rescaled time Λ(t) and takes the height that
  this has under the new history. The coalescent prior cancels against the Jacobian, and the
  sequence likelihood enters instead.

The likelihood is that of the mapped mutations when there is a map, and comes from pruning otherwise.
"""

import math

from bayescoal.kernel.history import set_history, unscale
from bayescoal.kernel.jit import compiled
from bayescoal.kernel.locus import Locus
from bayescoal.kernel.mapping import edge_log_ratio
from bayescoal.kernel.numerics import uniform
from bayescoal.kernel.pruning import prune_all, undo
from bayescoal.kernel.segment import set_model
from bayescoal.kernel.state import Block, State
from bayescoal.kernel.structs import call_model
from bayescoal.kernel.tree import log_prior
from bayescoal.values.parameters import FloatArray, IntArray

_HELD, _CARRIED, _NEW_MODEL, _PRUNED = 1, 2, 4, 8


@compiled
def move_parameters(state: State, block: Block) -> bool:
    """Make one move. The trees must be ranked, with their `log_prior` current."""
    _propose(state, block)
    state.new_values[0] = math.nan  # stays so if the model's function raises
    call_model(state.model, state.new_position, state.context, state.new_values)
    log_ratio, visited = state.new_values[0] - state.values[0], 0
    while visited < state.locus_count and log_ratio > -math.inf:
        log_ratio += _try_locus(state, state.loci[visited], block)
        visited += 1
    chance = math.exp(min(log_ratio, 0.0)) if log_ratio > -math.inf else 0.0
    accepted = uniform(state.stream) < chance
    for number in range(visited):
        if accepted:
            _keep(state.loci[number])
        else:
            _restore(state, state.loci[number])
    if accepted:
        for coordinate in range(state.dimension):
            state.position[coordinate] = state.new_position[coordinate]
        for output in range(state.outputs):
            state.values[output] = state.new_values[output]
    if state.tuning:
        _adapt(block, chance)
    return accepted


@compiled
def _propose(state: State, block: Block) -> None:
    """Step about one unit of the block's shape in a random direction, and now and then far or near."""
    size, direction, square = block.size, block.direction, 0.0
    for axis in range(size):
        direction[axis] = uniform(state.stream) - uniform(state.stream)
        square += direction[axis] ** 2
    radius, surprise = 0.7 + 0.6 * uniform(state.stream), uniform(state.stream)
    radius *= 0.25 if surprise < 0.05 else 3.0 if surprise < 0.1 else 1.0
    norm = 1 / math.sqrt(square)
    for axis in range(size):
        direction[axis] *= norm
    for coordinate in range(state.dimension):
        state.new_position[coordinate] = state.position[coordinate]
    for row in range(size):
        step = 0.0
        for axis in range(size):
            step += block.shape[row * size + axis] * direction[axis]
        block.step[row] = step
        state.new_position[block.coordinates[row]] += radius * step


@compiled
def _adapt(block: Block, chance: float) -> None:
    """Vihola's robust adaptive Metropolis: widen or narrow the shape in the direction just tried."""
    size = block.size
    block.adaptations[0] += 1
    gain = min(1.0, size / math.sqrt(block.adaptations[0]))
    change = math.sqrt(1 + gain * (chance - (0.35 if size == 1 else 0.27))) - 1
    for row in range(size):
        for axis in range(size):
            block.shape[row * size + axis] += change * block.step[row] * block.direction[axis]


@compiled
def _differs(state: State, index: IntArray, count: int) -> bool:
    differs = False
    for place in range(count):
        differs |= state.values[index[place]] != state.new_values[index[place]]
    return differs


@compiled
def _try_locus(state: State, locus: Locus, block: Block) -> float:
    """Return this locus's share of the log ratio, and note in `changes` what would have to be undone."""
    tree, log_ratio = locus.tree, 0.0
    locus.changes = 0
    for number in range(locus.segment_count):
        segment = locus.segments[number]
        if state.models_vary and _differs(state, segment.index, segment.parameters):
            if block.uses_map:
                return -math.inf
            locus.changes |= _NEW_MODEL
            if not set_model(segment, state.new_values):
                return -math.inf
    if _differs(state, locus.history_index, 3 * locus.history.count + 2):
        if not set_history(locus.new_history, state.new_values, locus.history_index):
            return -math.inf
        if locus.fixed or not block.carries:
            locus.changes |= _HELD
            locus.new_log_prior = log_prior(tree, locus.new_history, locus.new_rescaled)
            log_ratio = locus.new_log_prior - locus.log_prior
        else:
            if not _carry(locus, block):
                return -math.inf
            locus.changes |= _CARRIED
            tree.height, locus.new_height = locus.new_height, tree.height
            if block.uses_map:
                return _mapped_log_ratio(locus, locus.new_height, tree.height)
    if locus.changes & (_NEW_MODEL | _CARRIED):
        locus.changes |= _PRUNED
        locus.new_log_likelihood = prune_all(locus, True)
        log_ratio += locus.new_log_likelihood - locus.log_likelihood
    return log_ratio


@compiled
def _carry(locus: Locus, block: Block) -> bool:
    """Fill `new_height`, and say whether both this move and its reverse are possible."""
    tree, previous = locus.tree, 0.0
    for place in range(tree.tips - 1):
        node = tree.ranked[place]
        height = locus.new_height[node] = unscale(locus.new_history, tree.rescaled[node])
        if not height > previous:
            return False
        previous = height
    if block.uses_map and not (locus.is_mapped and previous < locus.ceiling):
        return False
    return previous < math.inf and unscale(locus.history, tree.rescaled[tree.root]) < math.inf


@compiled
def _mapped_log_ratio(locus: Locus, old: FloatArray, new: FloatArray) -> float:
    tree, log_ratio = locus.tree, 0.0
    for edge in range(2 * tree.tips - 1):
        if edge != tree.root:
            parent = tree.parent[edge]
            log_ratio += edge_log_ratio(locus, edge, old[parent] - old[edge], new[parent] - new[edge])
    return log_ratio


@compiled
def _keep(locus: Locus) -> None:
    if locus.changes & (_HELD | _CARRIED):
        locus.history, locus.new_history = locus.new_history, locus.history
    if locus.changes & _HELD:
        locus.tree.rescaled, locus.new_rescaled = locus.new_rescaled, locus.tree.rescaled
        locus.log_prior = locus.new_log_prior
    if locus.changes & _CARRIED:
        locus.log_prior = math.nan  # worked out again before the next block that holds the trees
    if locus.changes & _PRUNED:
        locus.log_likelihood = locus.new_log_likelihood


@compiled
def _restore(state: State, locus: Locus) -> None:
    if locus.changes & _CARRIED:
        locus.tree.height, locus.new_height = locus.new_height, locus.tree.height
    if locus.changes & _PRUNED:
        undo(locus)
    if locus.changes & _NEW_MODEL:
        for number in range(locus.segment_count):
            set_model(locus.segments[number], state.values)
