"""The shapes that feedback describes, and the weights that a user makes of them."""

import numpy as np
import pytest
from gnuradio.cmf.modem.weights import TERM_STEPS, TERMS, Feedback, UserWeights, shape_basis
from gnuradio.cmf.phy.layout import data_layout
from gnuradio.cmf.phy.ofdm import BASIC, Numerology

WIDE = Numerology(128, 32)
LAYOUT = data_layout(WIDE, 1024, 2)


def unexplained(delay, terms):
    """The share of an echo's power that the first so many shapes leave out."""
    echo = np.exp(-2j * np.pi * delay * WIDE.carriers / WIDE.size)
    return 1 - np.sum(np.abs(shape_basis(WIDE)[:terms].conj() @ echo / WIDE.width) ** 2)


@pytest.mark.parametrize("numerology", [BASIC, WIDE])
def test_the_shapes_are_orthonormal_start_flat_and_are_the_same_at_every_node(numerology):
    basis = shape_basis(numerology)
    assert basis @ basis.conj().T / numerology.width == pytest.approx(np.eye(TERMS), abs=1e-4)
    assert np.all(basis[0] == 1) and np.angle(basis[:, 0]) == pytest.approx(0, abs=1e-9)


def test_the_shapes_hold_echoes_from_4_samples_early_to_10_late_and_the_nearest_first():
    assert max(unexplained(delay, TERMS) for delay in np.arange(-4, 10.1, 0.5)) < 0.01
    assert min(unexplained(-8, TERMS), unexplained(14, TERMS)) > 0.5
    assert unexplained(0.5, 3) < 0.03 and unexplained(2, 5) < unexplained(-2, 5) < unexplained(7, 5)


def test_values_beyond_a_fields_range_get_its_ends():
    for size, value, db, steps in [(0, -9 - 9j, -16, -64), (99, 9 + 9j, 15.75, 63)]:
        heard = Feedback.parse(Feedback(0, size, term=5, value=value).pack())
        assert 20 * np.log10(abs(heard.ratio)) == pytest.approx(db)
        assert heard.value == pytest.approx(steps * TERM_STEPS[5] * (1 + 1j))


def test_before_any_feedback_a_user_sends_at_full_power():
    assert np.all(UserWeights(0, LAYOUT).follow(None) == 1)


def test_each_word_renews_the_time_that_weights_are_held():
    user, word = UserWeights(0, LAYOUT), Feedback(0, 2).pack()
    weights = [user.follow(each)[0] for each in [word, None, None, None] * 2]
    assert weights == pytest.approx([0.5] * 8, abs=0.01)


def test_each_relays_shapes_are_kept_apart_and_used_only_when_asked_for():
    def is_flat(feedback):
        return np.ptp(np.abs(user.follow(feedback.pack()))) < 1e-9

    user = UserWeights(0, LAYOUT)
    assert is_flat(Feedback(1, user=1, term=1, value=0.5))
    assert is_flat(Feedback(0, shaped=True)) and not is_flat(Feedback(1, shaped=True))


@pytest.mark.parametrize("user", [0, 1])
@pytest.mark.parametrize("term", range(1, TERMS, 2))
def test_no_shape_takes_a_burst_over_the_power_limit(user, term):
    word = Feedback(0, 0.3 + 3 * user, True, 1 - user, term, 0.25 + 0.25j).pack()
    grid = LAYOUT.grid(np.ones(len(LAYOUT.data_cells)), user)
    weighted = grid * UserWeights(user, LAYOUT).follow(word)
    assert 0.95 < np.sum(np.abs(weighted) ** 2) / np.sum(np.abs(grid) ** 2) < 1 + 1e-6
