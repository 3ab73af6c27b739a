"""The compiled stages against plain NumPy in double precision."""

import itertools

import numpy as np
import pytest
from gnuradio.cmf import lattice
from gnuradio.cmf.lattice.decoder import Decoder
from gnuradio.cmf.lattice.equations import partner_of
from gnuradio.cmf.lattice.tables import Table, load_table


def probabilities(decoder):
    """Return the beliefs with shape (n, p)."""
    belief = decoder.belief.transpose(0, 2, 1).reshape(decoder.table.n, -1)
    return belief / belief.sum(axis=1, keepdims=True)


def listen(rate, snr_db, uplink, rng):
    """Return a decoder that has heard a frame whose gains vary, and y, g and the dithers."""
    code, decoder = lattice.LatticeCode(rate), Decoder(load_table(rate, "short"))
    g = 10 ** (snr_db / 20) * rng.normal(scale=np.sqrt(0.5), size=(code.n, 4)).view(complex)
    y, _, dithers = uplink(code, g)
    decoder.hear(y.astype(np.complex64), g.astype(np.complex64))
    decoder.dithers[:] = dithers
    return decoder, y, g, dithers


def normalised(log_likelihoods):
    likelihoods = np.exp(log_likelihoods - log_likelihoods.max(axis=1, keepdims=True))
    return likelihoods / likelihoods.sum(axis=1, keepdims=True)


@pytest.mark.parametrize("rate", [1, 2, 3, 4])
@pytest.mark.parametrize("snr_db", [-20, 5, 20, 60])
@pytest.mark.parametrize("a", [(2, 1 + 1j), (1, 0), (0, 3j)])
def test_exact_likelihoods_are_the_sum_over_pairs(rate, snr_db, a, uplink, rng):
    decoder, y, g, (d1, d2) = listen(rate, snr_db, uplink, rng)
    p, points = decoder.field.p, decoder.field.points
    q1, q2 = lattice.LatticeCode(rate).coefficients(a)
    s1, s2 = np.indices((p, p)).reshape(2, -1)
    x1, x2 = points[(s1 + d1[:, None]) % p], points[(s2 + d2[:, None]) % p]
    pairs = normalised(-(abs(y[:, None] - g[:, :1] * x1 - g[:, 1:] * x2) ** 2))
    expected = np.stack([pairs[:, (q1 * s1 + q2 * s2) % p == s].sum(1) for s in range(p)], axis=1)

    information = decoder.sum_pairs(tuple(map(complex, a)))
    np.testing.assert_allclose(probabilities(decoder), expected, rtol=0.015, atol=2e-6)
    entropy = -np.sum(expected * np.log2(expected + 1e-300)) / len(y)
    assert information == pytest.approx(np.log2(p) - entropy, abs=0.01)


@pytest.mark.parametrize("rate", [1, 2, 3, 4])
@pytest.mark.parametrize("snr_db", [0, 20])
def test_modulo_likelihoods_follow_the_paper(rate, snr_db, uplink, rng):
    decoder, y, g, (d1, d2) = listen(rate, snr_db, uplink, rng)
    field, a = decoder.field, np.array([1, 1 + 1j])
    beta = g.conj() @ a / (1 + np.sum(abs(g) ** 2, axis=1))
    variance = abs(beta) ** 2 + np.sum(abs(beta[:, None] * g - a) ** 2, axis=1)
    undithered = beta * y - a[0] * field.points[d1] - a[1] * field.points[d2]
    error, period = undithered[:, None] - field.points, field.spacing * field.prime
    expected = normalised(
        -(abs(error - period * np.round(error / period)) ** 2) / variance[:, None]
    )

    decoder.reduce((1 + 0j, 1 + 1j))
    np.testing.assert_allclose(probabilities(decoder), expected, rtol=0.015, atol=2e-6)


@pytest.mark.parametrize("p", [5, 13, 37])
def test_on_a_tree_propagation_finds_the_likeliest_symbols(p, rng):
    """Two checks that share a symbol: enumeration gives each symbol's exact posterior."""
    rows = [[(0, 3, 2), (1, 14, 1), (2, 7, p - 2)], [(2, 9, 3), (3, 0, 4)]]
    decoder = Decoder(Table(p, rows))
    prior = rng.dirichlet(np.full(p, 0.5), size=(4, 16)) + 1e-3
    decoder.belief[:] = prior.transpose(0, 2, 1)
    assert decoder.iterate() == -1  # The likeliest symbols, one by one, are no codeword.

    words = np.array(list(itertools.product(range(p), repeat=3)))
    words = words[words @ [2, 1, p - 2] % p == 0]
    words = np.column_stack([words, -3 * pow(4, -1, p) * words[:, 2] % p])
    for z in range(16):
        lanes = np.array([z + 3, z + 14, z + 7, z + 7 - 9]) % 16
        joint = prior[range(4), lanes, words].prod(axis=1)
        likeliest = [np.bincount(symbols, joint).argmax() for symbols in words.T]
        assert decoder.word[range(4), lanes].tolist() == likeliest


@pytest.mark.parametrize("rate", [1, 3])
@pytest.mark.parametrize(("a", "b"), [((1, 1), (1j, 2)), ((1, 0), (1, 1)), ((1, 2), (1, 0))])
def test_advice_weights_each_pair_by_the_other_equation(rate, a, b, uplink, rng):
    decoder, y, g, (d1, d2) = listen(rate, 5, uplink, rng)
    p, points = decoder.field.p, decoder.field.points
    decoder.sum_pairs(b := tuple(map(complex, b)))
    prior, start = probabilities(decoder), decoder.belief.copy()
    decoder.advise(b)
    # `advise` leaves the beliefs turned and relabelled, by each column's last edge.
    posterior = np.empty_like(start)
    for column, shift, weight, _ in decoder.table.edges:
        posterior[column] = np.roll(decoder.belief[column, weight * np.arange(p) % p], shift, 1)
    advice = normalised(np.log(posterior.transpose(0, 2, 1).reshape(-1, p) / prior))

    s = np.indices((p, p)).reshape(2, -1)
    wanted, given = (np.dot(decoder.field.images(ecv), s) % p for ecv in (a, b))
    x1, x2 = points[(s[0] + d1[:, None]) % p], points[(s[1] + d2[:, None]) % p]
    distances = abs(y[:, None] - g[:, :1] * x1 - g[:, 1:] * x2) ** 2
    pairs = normalised(np.log(np.maximum(advice, 2**-20))[:, given] - distances)
    expected = np.stack([pairs[:, wanted == e].sum(axis=1) for e in range(p)], axis=1)
    decoder.sum_pairs(tuple(map(complex, a)), given=b)
    np.testing.assert_allclose(probabilities(decoder), expected, rtol=0.03, atol=2e-6)


def test_the_partner_is_the_best_ecv_that_is_no_multiple(rng):
    field, parts = load_table(3, "short").field, range(-5, 6)
    ecvs = np.array(list(itertools.product(parts, repeat=4)), float).view(complex)
    images = np.array([field.images(ecv) for ecv in ecvs])
    for g in 4 * rng.normal(size=(30, 4)).view(complex):
        noise = np.sum(abs(ecvs) ** 2, axis=1) - abs(ecvs @ g.conj()) ** 2 / (
            1 + np.vdot(g, g).real
        )
        best = np.where(images.any(axis=1), noise, np.inf).argmin()
        independent = images @ [images[best, 1], -images[best, 0]] % field.p != 0
        b = partner_of(tuple(ecvs[best]), g, field)
        assert noise[(ecvs == b).all(axis=1)] == pytest.approx([noise[independent].min()])
        assert partner_of(b, g, field) != b
