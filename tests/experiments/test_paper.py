"""Sweeps against closed forms, and against figures from an independent simulation of the paper."""

import numpy as np
import pytest
from gnuradio.cmf import theory
from gnuradio.cmf.experiments.curves import bound_curve
from gnuradio.cmf.experiments.settings import Sweep
from gnuradio.cmf.experiments.sweep import run_sweep
from scipy.special import erfc


def snr_for(level, near, metric, scheme, trials=200_000, **settings):
    """The SNR at which a scheme reaches ``level``, measured on both sides of ``near``."""
    (curve,) = run_sweep(Sweep(metric, (scheme,), (near - 1, near + 1), trials=trials, **settings))
    return curve.crossing(level)


def values(metric, schemes, snr_db, **settings):
    curves = run_sweep(Sweep(metric, schemes, (snr_db,), **settings))
    return [curve.estimates[0].value for curve in curves]


@pytest.mark.parametrize(
    ("channel", "scheme", "snr_db"),
    [
        ("rayleigh", "m-cmf", 12.9),
        ("rayleigh", "a-cmf", 12.9),
        ("rayleigh", "df2", 14.6),
        ("rayleigh", "df2-joint", 12.9),
        ("rayleigh", "df3", 15.4),
        ("rayleigh", "af", 16.2),
        ("complex", "m-cmf", 12.9),
        ("complex", "df2", 14.5),
        ("complex", "df3", 15.4),
    ],
)
def test_snr_for_one_percent_outage(channel, scheme, snr_db):
    measured = snr_for(0.01, snr_db, "outage", scheme, trials=600_000, channel=channel)
    assert measured == pytest.approx(snr_db, abs=0.2)


@pytest.mark.parametrize(
    ("scheme", "method", "snr_db"),
    [
        ("a-cmf", "optimal", 14.2),
        ("a-cmf", "iterative", 14.4),
        ("m-cmf", "optimal", 15.8),
        ("af", "optimal", 17.6),
        ("df3", "optimal", 20.5),
    ],
)
def test_snr_for_a_sum_rate_of_four_a_slot(scheme, method, snr_db):
    measured = snr_for(8, snr_db, "sum-rate", scheme, trials=60_000, method=method)
    assert measured == pytest.approx(snr_db, abs=0.2)


@pytest.mark.parametrize(("delta", "near", "gain"), [(0.5, 13.9, 1.6), (1.0, 14.7, 1.3)])
def test_gain_over_two_step_df_with_unequal_links(delta, near, gain):
    variances = (1 + delta / 2, 1 - delta / 2)
    cmf, df = (
        snr_for(0.01, near + side, "outage", scheme, trials=400_000, variances=variances)
        for scheme, side in (("m-cmf", -0.7), ("df2", 0.7))
    )
    assert df - cmf == pytest.approx(gain, abs=0.2)


@pytest.mark.parametrize("relays", [1, 2, 3])
def test_the_diversity_order_is_the_number_of_relays(relays):
    sweep = Sweep("outage", ("m-cmf",), (12.0, 17.0), (relays,), trials=10**7, errors=150)
    before, after = run_sweep(sweep)[0].estimates
    assert np.log10(before.value / after.value) / 0.5 == pytest.approx(relays, rel=0.1)


def test_selection_matches_the_closed_form_with_a_variance_for_each_link():
    # Routing at rate 1 fails just when Theorem 1 fails at rate 2.
    variances = (2.0, 0.5, 0.3, 4.0)
    (outage,) = values("outage", ("df4",), 12.0, variances=variances)
    expected = theory.outage_bound(10**1.2, np.reshape(variances, (2, 2)), 2)
    assert outage == pytest.approx(expected, rel=0.02)


def test_bound_curves_give_the_known_values():
    sums = bound_curve(Sweep("sum-rate", ("m-cmf",), (0.0, 20.0)), 2)
    assert [mean.value for mean in sums.estimates] == pytest.approx([1.48976, 11.69814], abs=1e-5)
    outage = bound_curve(Sweep("outage", ("m-cmf",), (12.0, 13.0)), 2)
    assert outage.crossing(0.01) == pytest.approx(12.8, abs=0.05)
    assert outage.crossing(0.5) is None


def test_the_total_limit_pays_only_if_the_relay_is_stronger():
    settings = {"schemes": ("a-cmf", "a-cmf-total"), "snr_db": 20.0, "trials": 20_000}
    each, total = values("sum-rate", **settings)
    assert 0 <= total - each < 0.06
    each, total = values("sum-rate", relay_boost_db=3.0, **settings)
    assert total - each > 0.5


def test_aligning_lets_the_coded_link_fail_less_at_rate_3():
    link = {"channel": "complex", "rate": 3, "trials": 700}
    plain, aligned = values("fer", ("m-cmf", "a-cmf"), 19.0, **link)
    assert theory.outage_bound(10**1.9, np.ones((2, 2)), 3) < aligned < plain


def test_symbol_errors_without_fading_match_closed_forms():
    power = 10**0.3
    link = erfc(power**0.5) / 2

    def odd(*chances):
        return (1 - np.prod([1 - 2 * chance for chance in chances])) / 2

    # The relay hears 0 or ±2√P, and the best threshold between them has a closed form.
    threshold = np.arccosh(np.exp(4 * power)) / (4 * power**0.5)
    inside = (erfc(2 * power**0.5 - threshold) - erfc(2 * power**0.5 + threshold)) / 2
    expected = {
        "df4": odd(link, link),
        "df3": odd(link, link, link),
        "af": erfc((power**2 / (3 * power + 1)) ** 0.5) / 2,
        "m-cmf": odd((erfc(threshold) + inside) / 2, link),
        "df2": odd((erfc(power**0.5) + link - erfc(3 * power**0.5) / 2) / 2, link),
    }
    measured = values("ser", tuple(expected), 3.0, relays=(1,), channel="awgn", trials=300_000)
    assert measured == pytest.approx(list(expected.values()), rel=0.02)


def test_bpsk_gains_on_af_but_not_on_two_step_df():
    cmf, df, af = (
        snr_for(0.02, 15.5, "ser", scheme, relays=(1,)) for scheme in ("m-cmf", "df2", "af")
    )
    assert af - cmf == pytest.approx(1.2, abs=0.2)
    assert df - cmf == pytest.approx(0, abs=0.2)


def test_on_complex_channels_joint_detection_beats_cancellation():
    schemes = ("a-cmf", "m-cmf", "df2-joint", "df2")
    aligned, cmf, joint, in_turn = values("ser", schemes, 15.0, relays=(1,), channel="complex")
    assert cmf == pytest.approx(joint, rel=0.03)
    assert max(aligned, joint) < in_turn
