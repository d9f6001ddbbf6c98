"""A stretch of sequence under one substitution model: its rate matrix and transition probabilities."""

import math
from functools import cache

import numpy as np
from numba.extending import get_cython_function_address

from bayescoal.data.arrays import FloatArray, IntArray
from bayescoal.kernel.lowlevel.calls import call_special
from bayescoal.kernel.lowlevel.elementary import expm1
from bayescoal.kernel.lowlevel.jit import compiled
from bayescoal.kernel.lowlevel.parts import apart
from bayescoal.kernel.lowlevel.pointers import offset
from bayescoal.kernel.lowlevel.simd import load, multiply_add, splat, store
from bayescoal.kernel.lowlevel.structs import Struct
from bayescoal.kernel.sites.patterns import Patterns
from bayescoal.model.substitution import EXCHANGE, F84_RATIO, FREQUENCIES, HKY_RATIO, SITE_RATES, UNUSED


@cache
def _special(name: str) -> int:
    return int(get_cython_function_address("scipy.special.cython_special", name))


class SiteModel(Struct):
    """`index` locates the model's `SubstitutionModel.parameters`, then the segment's relative rate."""

    first: int  # the locus's column at which this segment starts
    patterns: int
    sites: int
    layers: int
    categories: int
    bounds: IntArray
    counts: IntArray
    of_site: IntArray
    is_assigned: int  # each site's category is given
    assigned_sites: IntArray  # [category]
    observed_frequencies: FloatArray
    index: IntArray
    parameters: int
    gammainc: int
    gammaincinv: int

    frequencies: FloatArray
    matrix: FloatArray  # [from, to]
    diagonal: FloatArray
    eigenvalues: FloatArray  # the three that are not zero
    projections: FloatArray  # [eigenvalue, to, from], then the identity
    relative_rates: FloatArray  # [category], of mean 1
    speed: float  # substitutions per site in a unit of the tree's time
    rates: FloatArray  # the product of those two
    probabilities: FloatArray
    persistence: float  # the chance that a site keeps its neighbour's category
    slowest: float  # the lowest rate of any possible change
    fastest: float  # the highest rate of leaving a base
    work: FloatArray
    forward: FloatArray

    def __init__(self, patterns: Patterns, index: IntArray, first: int) -> None:
        categories, sites = len(patterns.bounds) - 1, len(patterns.of_site)
        super().__init__(
            first=first,
            patterns=len(patterns.counts),
            sites=sites,
            layers=patterns.layers,
            categories=categories,
            bounds=patterns.bounds + first,
            counts=patterns.counts,
            of_site=patterns.of_site,
            is_assigned=patterns.layers < categories,
            assigned_sites=[each.sum() for each in np.split(patterns.counts, patterns.bounds[1:-1])],
            observed_frequencies=patterns.frequencies,
            index=index,
            parameters=len(index),
            gammainc=_special("gammainc"),
            gammaincinv=_special("gammaincinv"),
            frequencies=np.zeros(4),
            matrix=np.zeros(16),
            diagonal=np.zeros(4),
            eigenvalues=np.zeros(3),
            projections=np.concatenate([np.zeros(48), np.eye(4).ravel()]),
            relative_rates=np.zeros(categories),
            rates=np.zeros(categories),
            probabilities=np.zeros(categories),
            work=np.zeros(32 + 8 * categories),
            forward=np.empty(sites * categories if patterns.layers > 1 else 0),
        )


@apart("densities")
def set_model(segment: SiteModel, values: FloatArray) -> bool:
    """Read the parameters and say whether they are valid."""
    if not (_set_matrix(segment, values) and _set_rates(segment, values)):
        return False
    _decompose(segment)
    return set_speed(segment, values)


@compiled
def set_speed(segment: SiteModel, values: FloatArray) -> bool:
    """Read the last parameter alone, which is all that a new clock rate changes."""
    segment.speed = values[segment.index[segment.parameters - 1]]
    slowest, fastest, slowest_site, fastest_site = math.inf, 0.0, math.inf, 0.0
    for entry in range(16):
        if entry % 5 == 0:
            fastest = max(fastest, -segment.matrix[entry])
        else:
            slowest = min(slowest, segment.matrix[entry])
    for category in range(segment.categories):
        segment.rates[category] = segment.relative_rates[category] * segment.speed
        fastest_site = max(fastest_site, segment.rates[category])
        if segment.rates[category] > 0:
            slowest_site = min(slowest_site, segment.rates[category])
    segment.slowest, segment.fastest = slowest * slowest_site, fastest * fastest_site
    return segment.speed > 0 and math.isfinite(segment.fastest)


@compiled
def _set_matrix(segment: SiteModel, values: FloatArray) -> bool:
    index, pi, exchange = segment.index, segment.frequencies, segment.work
    observed = values[index[FREQUENCIES]] == UNUSED
    for base in range(4):
        pi[base] = segment.observed_frequencies[base] if observed else values[index[FREQUENCIES + base]]
        if not pi[base] > 0:
            return False
    store(pi, 0, load(pi, 0) * splat(1 / (pi[0] + pi[1] + pi[2] + pi[3])))
    for pair in range(6):
        exchange[pair] = values[index[EXCHANGE + pair]]
    purines, pyrimidines, a_g, c_t = pi[0] + pi[2], pi[1] + pi[3], pi[0] * pi[2], pi[1] * pi[3]
    f84, hky = values[index[F84_RATIO]], values[index[HKY_RATIO]]
    if f84 != UNUSED:
        extra = (f84 * purines * pyrimidines - a_g - c_t) / (a_g / purines + c_t / pyrimidines)
        exchange[1], exchange[4] = 1 + extra / purines, 1 + extra / pyrimidines
    if hky != UNUSED:
        exchange[1] = exchange[4] = hky * purines * pyrimidines / (a_g + c_t)

    matrix, pair, mean = segment.matrix, 0, 0.0
    matrix[0] = matrix[5] = matrix[10] = matrix[15] = 0
    for a in range(4):
        for b in range(a + 1, 4):
            if not 0 <= exchange[pair] < math.inf:
                return False
            matrix[4 * a + b], matrix[4 * b + a] = exchange[pair] * pi[b], exchange[pair] * pi[a]
            matrix[5 * a] -= matrix[4 * a + b]
            matrix[5 * b] -= matrix[4 * b + a]
            mean += 2 * exchange[pair] * pi[a] * pi[b]
            pair += 1
    for a in range(4):
        store(matrix, a, load(matrix, a) * splat(1 / mean))
        segment.diagonal[a] = matrix[5 * a]
    return mean > 0


@compiled
def _set_rates(segment: SiteModel, values: FloatArray) -> bool:
    index, count = offset(segment.index, SITE_RATES), segment.categories
    block_length, shape = values[index[0]], values[index[1]]
    rates, weights, classes = segment.relative_rates, segment.probabilities, 0
    for category in range(count):
        rates[category], weights[category] = values[index[2 + category]], values[index[2 + count + category]]
        if not (rates[category] >= 0 and weights[category] >= 0):
            return False
        classes += rates[category] > 0
        if segment.is_assigned:
            weights[category] = segment.assigned_sites[category]
    if shape > 0:
        lower = 0.0
        for category in range(classes):
            cut = call_special(segment.gammaincinv, shape, (category + 1) / classes, 0)
            upper = call_special(segment.gammainc, shape + 1, cut, 0)
            rates[category], lower = upper - lower, upper
    weight, mean = 0.0, 0.0
    for category in range(count):
        weight += weights[category]
        mean += weights[category] * rates[category]
    for category in range(count):
        weights[category] /= weight
        rates[category] *= weight / mean
    segment.persistence = 1 - 1 / block_length
    return block_length >= 1 and shape >= 0 and 0 < mean < math.inf


@compiled
def _decompose(segment: SiteModel) -> None:
    """Diagonalise the symmetric form of the rate matrix by Jacobi rotations."""
    pi, matrix, vectors = segment.frequencies, segment.work, offset(segment.work, 16)
    for entry in range(16):
        matrix[entry] = segment.matrix[entry] * math.sqrt(pi[entry // 4] / pi[entry % 4])
        vectors[entry] = entry % 5 == 0
    settled = False
    while not settled:
        settled = True
        for p in range(3):
            for q in range(p + 1, 4):
                if abs(matrix[4 * p + q]) > 1e-18:
                    settled = False
                    ratio = (matrix[5 * q] - matrix[5 * p]) / (2 * matrix[4 * p + q])
                    tangent = math.copysign(1.0, ratio) / (abs(ratio) + math.sqrt(ratio * ratio + 1))
                    cosine = 1 / math.sqrt(tangent * tangent + 1)
                    _rotate(offset(matrix, p), offset(matrix, q), 4, cosine, tangent * cosine)
                    _rotate(offset(matrix, 4 * p), offset(matrix, 4 * q), 1, cosine, tangent * cosine)
                    _rotate(offset(vectors, p), offset(vectors, q), 4, cosine, tangent * cosine)
                    matrix[4 * p + q] = matrix[4 * q + p] = 0
    stationary = 0
    for k in range(1, 4):
        if matrix[5 * k] > matrix[5 * stationary]:
            stationary = k
    for slot in range(3):
        k = slot + (slot >= stationary)
        segment.eigenvalues[slot] = matrix[5 * k]
        for entry in range(16):
            to, origin = entry // 4, entry % 4
            weight = vectors[4 * origin + k] * vectors[4 * to + k] * math.sqrt(pi[to] / pi[origin])
            segment.projections[16 * slot + entry] = weight


@compiled
def _rotate(xs: FloatArray, ys: FloatArray, step: int, cosine: float, sine: float) -> None:
    for k in range(4):
        x, y = xs[k * step], ys[k * step]
        xs[k * step], ys[k * step] = cosine * x - sine * y, sine * x + cosine * y


@compiled
def transitions(segment: SiteModel, distance: float, out: FloatArray) -> None:
    """Set out[4·to + from] to the chance of that change. Using expm1 keeps short edges accurate."""
    first = splat(expm1(segment.eigenvalues[0] * distance))
    second = splat(expm1(segment.eigenvalues[1] * distance))
    third = splat(expm1(segment.eigenvalues[2] * distance))
    parts = segment.projections
    for to in range(4):
        change = multiply_add(load(parts, 4 + to), second, load(parts, to) * first)
        change = multiply_add(load(parts, 8 + to), third, change)
        store(out, to, load(parts, 12 + to) + change)
