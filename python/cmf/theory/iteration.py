"""Algorithm 1 of the paper: a local search that alternates between the ECV and the weights."""

import math

from .optimum import Reals
from .rates import effective_snr
from .reduction import Pair, cost, divides, kernel, norm, shortest, shortest_with_ratio

TOLERANCE = 1e-3  # The paper's δ.
MOST_STEPS = 200  # As printed, the algorithm can cycle for ever.
_BISECTIONS = 40


@kernel
def iterated_weights(h: Pair, powers: Reals, shared: bool, p: int, modulus: complex) -> Pair:
    """The best iterate of Algorithm 1, started at full power."""
    weights = (math.sqrt(powers[0]) + 0j, math.sqrt(powers[1]) + 0j)
    best, best_snr, settled = weights, -1.0, False
    for _ in range(MOST_STEPS):
        g = (weights[0] * h[0], weights[1] * h[1])
        a = usable_ecv(g, p, modulus)
        snr = effective_snr(g, a)
        if snr > best_snr:
            best, best_snr = weights, snr
        # On a zero the paper goes back to full power, where the search began.
        if settled or a[0] == 0 or a[1] == 0:
            break
        beta = (g[0].conjugate() * a[0] + g[1].conjugate() * a[1]) / (1 + norm(g[0]) + norm(g[1]))
        scaled = (beta * h[0], beta * h[1])
        if shared:
            update = _fit_together(scaled, a, powers[0] + powers[1])
        else:
            update = (
                _fit_alone(scaled[0], a[0], powers[0]),
                _fit_alone(scaled[1], a[1], powers[1]),
            )
        settled = max(norm(update[0] - weights[0]), norm(update[1] - weights[1])) <= TOLERANCE
        weights = update
    return best


@kernel
def usable_ecv(g: Pair, p: int, modulus: complex) -> Pair:
    """The best ECV that F_p can carry, with a zero for successive decoding. p = 0: any ECV."""
    a = shortest(g)
    if p == 0 or a[0] == 0 or a[1] == 0 or not (divides(modulus, a[0]) or divides(modulus, a[1])):
        return a
    a = (1 + 0j, 0j) if norm(g[0]) >= norm(g[1]) else (0j, 1 + 0j)
    for ratio in range(1, p):
        rival = shortest_with_ratio(g, modulus, ratio)
        if cost(g, rival) < cost(g, a):
            a = rival
    return a


@kernel
def _fit(scaled: complex, coefficient: complex, multiplier: float) -> complex:
    """(17) and (22): the weight that best fits β h α to the coefficient, for a KKT multiplier."""
    return scaled.conjugate() * coefficient * (1 / (norm(scaled) + multiplier))


@kernel
def _fit_alone(scaled: complex, coefficient: complex, power: float) -> complex:
    """(18) to (20): the exact fit, cut back to the user's limit."""
    weight = _fit(scaled, coefficient, 0.0)
    return weight * min(math.sqrt(power / norm(weight)), 1.0)


@kernel
def _fit_together(scaled: Pair, a: Pair, power: float) -> Pair:
    """(25) if the exact fit is within the total limit, or else (23) solved by bisection."""
    weights = (_fit(scaled[0], a[0], 0.0), _fit(scaled[1], a[1], 0.0))
    if norm(weights[0]) + norm(weights[1]) <= power:
        return weights
    low, high = 0.0, math.sqrt((norm(scaled[0] * a[0]) + norm(scaled[1] * a[1])) / power)
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        if norm(_fit(scaled[0], a[0], middle)) + norm(_fit(scaled[1], a[1], middle)) > power:
            low = middle
        else:
            high = middle
    return _fit(scaled[0], a[0], high), _fit(scaled[1], a[1], high)
