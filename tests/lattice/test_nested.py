"""The nested codes: their algebra, their distance from theory, and their guards."""

import hashlib
import pickle

import numpy as np
import pytest
from gnuradio.cmf import InputError, lattice
from gnuradio.cmf.lattice import encoder, shaping, voronoi
from hypothesis import given, settings
from hypothesis import strategies as st

SHAPED = [choice for choice in lattice.CHOICES if choice.kind != "lattice"]
SOME = [("nested", 2.5), ("nested", 4), ("nested", 5), ("guarded", 6), ("nested", 8)]

gaussian_integers = st.builds(complex, st.integers(-20, 20), st.integers(-20, 20))
seeds = st.integers(0, 2**32)


@pytest.fixture(params=SOME, ids=lambda name: "{}-{}".format(*name), scope="module")
def code(request):
    return lattice.code_of(request.param[1], "short", request.param[0])


def level(code, gap_db):
    """The gain along (1, 1) that is so far above the threshold."""
    return np.sqrt((2**code.rate - 0.5) * 10 ** (gap_db / 10))


def decodes(code, uplink, g, a=(1, 1)):
    y, messages, dithers = uplink(code, g)
    equation = code.decode_equation(y, g, a, dithers)
    assert equation is None or np.array_equal(equation, code.combine(a, *messages))
    return equation is not None


def divides(divisor, z):
    return abs(z / divisor - np.round(z / divisor)) < 1e-9


@pytest.mark.parametrize("length", lattice.LENGTHS)
@pytest.mark.parametrize(("rate", "kind"), SHAPED)
def test_every_code_carries_its_rate_in_bytes_at_unit_power(rate, kind, length, rng):
    code = lattice.code_of(rate, length, kind)
    assert code.n == {"short": 1024, "long": 4096}[length]
    assert code.rate == pytest.approx(rate, rel=0.03)
    assert 0 < code.rate * code.n - 8 * code.payload_bytes < 0.01 * code.rate * code.n + 24
    data, dither = rng.bytes(code.payload_bytes), code.dither(1, 3)
    w = np.concatenate([[0, 1], code.pack(data)])
    x, gain = code.encode(w, dither), level(code, 3)
    assert np.mean(abs(x) ** 2) == pytest.approx(1, abs=0.05)
    y = gain * x + rng.normal(scale=np.sqrt(0.5), size=2 * code.n).view(complex)
    assert code.unpack(code.decode(y, gain, dither)[2:]) == data
    np.testing.assert_array_equal(code.extract(x, dither), w)


@pytest.mark.parametrize("length", lattice.LENGTHS)
def test_any_message_has_mean_power_one_and_is_bell_shaped(length):
    code = lattice.NestedCode(5, length)
    rounds = range(400_000 // code.n)
    x = np.array([code.encode(np.zeros(code.k, int), code.dither(0, r)) for r in rounds])
    assert np.mean(abs(x) ** 2) == pytest.approx(1, abs=0.003)
    assert abs(x.mean()) < 0.005
    assert 1.7 < np.mean(abs(x) ** 4) < 2  # A square has 1.4, and a Gaussian 2.


@settings(max_examples=15)
@given(a=st.tuples(gaussian_integers, gaussian_integers), seed=seeds)
def test_a_combination_of_codewords_holds_the_combination_of_the_messages(code, a, seed):
    rng, no_dither = np.random.default_rng(seed), np.zeros(code.n)
    w1, w2 = code.random_message(rng), code.random_message(rng)
    x = a[0] * code.encode(w1, no_dither) + a[1] * code.encode(w2, no_dither)
    np.testing.assert_array_equal(code.extract(x, no_dither), code.combine(a, w1, w2))


@pytest.mark.parametrize(("kind", "rate"), [*SOME, ("lattice", 1), ("lattice", 3.5)])
@settings(max_examples=40)
@given(a=st.tuples(gaussian_integers, gaussian_integers), seed=seeds)
def test_just_the_usable_pairs_can_be_undone_by_both_users(kind, rate, a, seed):
    code, rng = lattice.code_of(rate, "short", kind), np.random.default_rng(seed)
    w = [np.concatenate([head, code.random_message(rng)[2:]]) for head in np.eye(2, dtype=int)]
    primes = [{5: 2 + 1j, 13: 3 + 2j, 17: 4 + 1j, 29: 5 + 2j}[code.p]]
    primes += [1 + 1j] * (kind != "lattice")
    invertible = [not any(divides(prime, z) for prime in primes) for z in a]
    assert code.usable(a) == all(invertible)
    for user in range(2):
        other = code.undo(code.combine(a, *w), user, w[user])
        assert np.array_equal(other, w[1 - user]) if invertible[1 - user] else other is None


@pytest.mark.parametrize(
    ("kind", "rate", "length", "gap_db", "frames"),
    [
        ("nested", 4, "long", 1.1, 200),
        ("nested", 4.5, "long", 1.1, 200),
        ("nested", 6, "long", 1.1, 200),
        ("nested", 2.5, "short", 1.6, 400),
        ("nested", 5, "short", 1.6, 400),
        ("nested", 6, "short", 1.6, 400),
        ("guarded", 5.5, "short", 2.1, 300),
    ],
)
def test_gap_to_the_threshold(kind, rate, length, gap_db, frames, uplink):
    code = lattice.code_of(rate, length, kind)
    g = np.full(2, level(code, gap_db))
    assert sum(not decodes(code, uplink, g) for _ in range(frames)) <= 0.01 * frames


@pytest.mark.parametrize("a", [(1, 1j), (1, 2), (2 + 1j, -1), (1, 0), (0, 1j)])
def test_equations_decode(code, a, uplink):
    assert decodes(code, uplink, level(code, 4) * np.exp(0.7j) * np.array(a), a)


def test_from_minus_20_to_100_db(code, uplink):
    for snr_db in (-20, 0, 30, 60, 100):
        g = 10 ** (snr_db / 20) * np.array([1, -1j])
        assert decodes(code, uplink, g, (1, -1j)) == (snr_db > 0)
    assert not decodes(code, uplink, np.array([0, 1000]))


@pytest.mark.parametrize("rate", [4, 5, 6])
@pytest.mark.parametrize(("kind", "erased"), [("nested", 4), ("guarded", 8)])
def test_erased_symbols_are_recovered(kind, erased, rate, uplink):
    code = lattice.code_of(rate, "short", kind)
    for start in range(0, 1000, 100):
        g = np.full((code.n, 2), level(code, 3))
        g[start : start + erased] = 0
        assert decodes(code, uplink, g)


@pytest.mark.parametrize("rate", [4, 5.5, 7])
def test_guarded_codes_cross_a_notch_of_20_db(rate, uplink):
    code = lattice.GuardedCode(rate)
    h = np.resize(1 + 0.85 * np.exp(2j * np.pi * np.arange(48) / 48), code.n)
    # Over a whole turn the mean of log |h| is 0, so the band is as good as a flat one.
    g = level(code, 3) * np.column_stack([h, h])
    assert all(decodes(code, uplink, g) for _ in range(10))


def test_beyond_the_guards_nothing_wrong_passes(code, uplink, rng):
    outcomes = []
    for count in np.geomspace(1, 150, 60).astype(int):
        g = np.full((code.n, 2), level(code, 12))
        g[rng.choice(code.n, count)] *= rng.uniform(0, 0.1)
        outcomes.append(decodes(code, uplink, g))
    assert 10 < sum(outcomes) < 60


def test_the_check_covers_every_level(code, rng):
    """Move many symbols by multiples of π, which the LDPC code cannot see."""
    w, parts = code.random_message(rng), code._parts
    for digit in range(parts.cosets.levels):
        x = code.encode(w)
        x[rng.choice(code.n, 200)] += parts.scale / parts.m * (1 + 1j) ** digit
        assert code.decode(100 * x, 100) is None


def test_an_unguarded_sequence_is_refused(code, rng):
    """A forged word that is wrong in just one guard, in its top digit."""
    parts, dither = code._parts, code.dither(0, 0)
    symbols, entries = parts.alphabet.split(code.random_message(rng))
    entries[0] = 1 << parts.cosets.levels - 1
    word, points = encoder.codeword(parts.table, symbols), np.empty((2, code.n), np.float32)
    cell, x = parts.table.field.prime * parts.m, np.empty(code.n, np.complex64)
    voronoi.place(word, parts.cosets.sequence(entries), code.p, dither, cell, points)
    shaping.reduce(points)
    voronoi.send(points, parts.order, np.float32(parts.scale), x)
    assert code.decode(100 * x, 100, dither) is None


def test_folding_shows_the_points_of_the_field(code, uplink):
    y, _, dithers = uplink(code, np.array([1000, 1000j]))
    z = code.fold(y, (1000, 1000j), (1, 1j), dithers) * code._parts.table.field.prime
    assert abs(z - z.round()).max() < 0.1
    assert len(set(z.round())) == code.p


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda code: lattice.NestedCode(1), "rate must be one of 2.5, 3"),
        (lambda code: code.encode(np.full(code.k, 17)), "w is not a message"),
        (lambda code: code.encode(np.full(code.k, -1)), "w is not a message"),
        (lambda code: code.encode(np.zeros(3, int)), "w must have shape"),
        (lambda code: code.encode(np.zeros(code.k, int), np.full(code.n, np.nan)), "dither must"),
        (lambda code: code.decode(np.full(code.n, np.nan), 50), "must be finite"),
        (lambda code: code.decode_equation(np.zeros(code.n), (9, 9), (4 + 1j, 0)), "is zero"),
        (lambda code: code.extract(np.full(code.n, np.inf)), "must be finite"),
        (lambda code: code.pack(b"short"), "bytes long"),
    ],
)
def test_bad_input_names_its_cause(call, cause):
    with pytest.raises(InputError, match=cause):
        call(lattice.NestedCode(5))


@settings(max_examples=20)
@given(seed=seeds, place=st.integers(0, 1000), value=st.integers(-2, 70))
def test_unpack_takes_only_what_pack_makes(code, seed, place, value):
    symbols = code.pack(np.random.default_rng(seed).bytes(code.payload_bytes))
    symbols[-place] = value
    data = code.unpack(symbols)
    assert data is None or np.array_equal(code.pack(data), symbols)


def test_a_code_can_be_sent_to_another_process():
    copy = pickle.loads(pickle.dumps(lattice.GuardedCode(5.0, "long")))
    assert repr(copy) == "GuardedCode(rate=5, length='long')"


@pytest.mark.parametrize(
    ("kind", "fingerprint"),
    [
        ("lattice", "47f16a414ce16d5f"),
        ("nested", "81e6b7fe032a340b"),
        ("guarded", "8c2b816f9eee7566"),
    ],
)
def test_the_air_format_is_pinned(kind, fingerprint):
    """A change here means that this version cannot talk to the last one."""
    digest = hashlib.sha256(repr(lattice.CHOICES).encode())
    for rate, _ in lattice.choices_of(kind):
        for length in lattice.LENGTHS:
            code = lattice.code_of(rate, length, kind)
            w = np.concatenate([[1, 0], code.pack(hashlib.shake_128().digest(code.payload_bytes))])
            x = code.encode(w, code.dither(1, 2**40)).view(np.float32)
            digest.update(np.rint(4 * x).astype(np.int8).tobytes())
    assert digest.hexdigest()[:16] == fingerprint
