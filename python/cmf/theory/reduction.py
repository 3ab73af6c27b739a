"""Compiled Gauss–Lagrange reduction of one channel's lattice of equations.

An ECV ``a`` stands for the lattice point ``(a1, a2, g1 a2 − g2 a1)``. Its squared length, the
*cost*, is J of (36), so the best equation is a shortest vector. Real gains never leave the real
axis, which lets the same code search Z and Z[i].
"""

import numba
import numpy as np

Pair = tuple[complex, complex]

kernel = numba.njit(cache=True, nogil=True, error_model="numpy")


@kernel
def norm(z: complex) -> float:
    """|z|², without the square root."""
    return z.real * z.real + z.imag * z.imag


@kernel
def cost(g: Pair, a: Pair) -> float:
    """J of (36). As a sum of squares it does not cancel at high SNR."""
    return norm(a[0]) + norm(a[1]) + norm(g[0] * a[1] - g[1] * a[0])


@kernel
def _nearest_quotient(z: complex, divisor: float) -> complex:
    return complex(np.rint(z.real / divisor), np.rint(z.imag / divisor))


@kernel
def _reduce(g: Pair, u: Pair, v: Pair) -> tuple[Pair, Pair]:
    """The two successive minima of the lattice that ``u`` and ``v`` span, shorter first."""
    if cost(g, v) < cost(g, u):
        u, v = v, u
    u_cost = cost(g, u)
    while True:
        u_misfit, v_misfit = g[0] * u[1] - g[1] * u[0], g[0] * v[1] - g[1] * v[0]
        inner = u[0].conjugate() * v[0] + u[1].conjugate() * v[1] + u_misfit.conjugate() * v_misfit
        step = _nearest_quotient(inner, u_cost)
        v = (v[0] - step * u[0], v[1] - step * u[1])
        v_cost = cost(g, v)
        if not v_cost < u_cost:
            return u, v
        u, v, u_cost = v, u, v_cost


@kernel
def canonical(a: Pair) -> Pair:
    """The unit multiple of ``a`` whose first non-zero coefficient has Re > 0 and Im ≥ 0."""
    lead = a[0] if a[0] != 0 else a[1]
    # Comparisons as arithmetic: on random channels a branch here is a coin toss.
    unit = complex(
        int((lead.real > 0) & (lead.imag >= 0)) - int((lead.real < 0) & (lead.imag <= 0)),
        int((lead.real >= 0) & (lead.imag < 0)) - int((lead.real <= 0) & (lead.imag > 0)),
    )
    return a[0] * unit + 0j, a[1] * unit + 0j  # Adding zero clears negative zeros.


@kernel
def shortest(g: Pair) -> Pair:
    """The ECV of least cost, (4)."""
    return _reduce(g, (1 + 0j, 0j), (0j, 1 + 0j))[0]


@kernel
def divides(modulus: complex, z: complex) -> bool:
    """Whether ``z`` is zero in the field that ``modulus`` defines."""
    return z == modulus * _nearest_quotient(z * modulus.conjugate(), norm(modulus))


@kernel
def shortest_with_ratio(g: Pair, modulus: complex, ratio: int) -> Pair:
    """The ECV of least cost among those with a1 ≠ 0 and a2 = ratio · a1 in the field."""
    first, second = _reduce(g, (1 + 0j, ratio + 0j), (0j, modulus))
    # If the first is zero in the field, so are all its multiples, and the second is next.
    return second if divides(modulus, first[0]) else first
