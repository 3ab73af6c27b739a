"""The kernels of the forecast and of the weights, beside plain NumPy."""

import numpy as np
import pytest
import scipy.linalg
from gnuradio.cmf.modem import steering, swings, weights
from gnuradio.cmf.modem.swings import MODELS, POINTS


def gaussian(seed, *shape):
    return np.random.default_rng(seed).normal(size=(*shape, 2)).view(complex)[..., 0]


@pytest.mark.parametrize("model", [0, 5, 11])
def test_a_swings_filter_is_the_textbooks_on_gains_that_are_turned_back(model):
    seconds, (pace, walk), variances = 0.004, MODELS[model], np.full(2, 0.01)
    step = scipy.linalg.expm(np.array([[0, 1], [-(pace**2), -0.4 * pace]]) * seconds)
    states, errors = np.zeros((2, len(MODELS), 2, POINTS), complex), np.zeros((2, len(MODELS), 3))
    slow, last = np.zeros((2, 4), complex), np.zeros((2, POINTS), complex)
    heard = (3 + 0.1 * gaussian(0, 9, 2, POINTS)) * np.exp(0.3j * np.arange(9))[:, None, None]
    own, state, phase, lags = heard[:, 1], np.zeros((2, POINTS)), 0.0, 0j
    powers = np.mean(np.abs(own) ** 2, axis=1)
    error = np.diag([1e3, pace**2]) * powers[0]
    for index, gains in enumerate(heard):
        swings.update(states, errors, slow, last, seconds, gains, variances)
        phase += np.angle(lags)
        lags += np.vdot(own[index - 1], own[index]) * (index > 0)
        steady, state = np.diag([1, pace**2]) * powers[: index + 1].mean(), step @ state
        error = step @ (error - steady) @ step.T + steady
        error[0, 0] += walk * seconds * abs((np.linalg.inv(step) @ state)[0, POINTS // 2]) ** 2
        gain = error[0] / (error[0, 0] + 0.01 + 5e-4 * powers[index])
        state = state + np.outer(gain, own[index] * np.exp(-1j * phase) - state[0])
        error = error - np.outer(gain, error[0])
    ahead = np.empty((2, POINTS), complex)
    top = swings.swings(seconds)[model, :2]
    swings.extrapolate(states, model, *top, swings.turns_after(slow, 1.0), ahead)
    assert ahead[1] == pytest.approx((step @ state)[0] * np.exp(1j * (phase + np.angle(lags))))


def test_the_worst_term():
    gains, projection = gaussian(0, 2, POINTS), gaussian(1, POINTS, weights.TERMS)
    terms, wanted = gaussian(2, 2, weights.TERMS), weights.flat_terms()
    exact = gains @ projection
    exact *= np.exp(1j * np.angle(np.sum(exact.conj() * terms, axis=1, keepdims=True)))
    exact /= np.linalg.norm(exact, axis=1, keepdims=True)
    exact /= np.max(abs(exact) / weights.TERM_LIMITS, axis=1, keepdims=True).clip(1)
    doubts = np.abs(gaussian(3, 2, weights.TERMS)) ** 2
    errors = np.sqrt(np.abs(exact - terms) ** 2 + doubts)
    found = steering._worst_term(gains, projection, terms, doubts, wanted)
    assert found == pytest.approx((errors.argmax(), errors.max())) and np.allclose(wanted, exact)


@pytest.mark.parametrize("ripples, flat", [((0.01, 0.01), True), ((0.01, 3), False)])
def test_the_sizes_of_two_bands(ripples, flat):
    gains = np.array([[2], [5j]]) + np.array(ripples)[:, None] * gaussian(0, 2, POINTS)
    assert steering._sizes(gains) == pytest.approx((*np.mean(abs(gains) ** 2, axis=1) ** 0.5, flat))


@pytest.mark.parametrize("value", [0.123 - 0.05j, 9 - 9j])
@pytest.mark.parametrize("term", [0, 5, 15])
def test_a_term_is_rounded_as_the_word_rounds_it(term, value):
    word = weights.Feedback(0, term=term, value=value).pack()
    assert weights.rounded_term(term, value) == weights.Feedback.parse(word).value
