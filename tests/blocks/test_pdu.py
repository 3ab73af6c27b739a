import dataclasses

import numpy as np
import pmt
import pytest
from gnuradio.cmf import InputError
from gnuradio.cmf.blocks import pdu
from gnuradio.cmf.protocol import messages
from hypothesis import given
from hypothesis import strategies as st

UPLINK = messages.Uplink(5, 0.5, np.array([1, 2j]), np.array([3 - 4j]), delays=np.array([0.25]))


def test_the_quick_conversions_agree_with_pmts_own():
    metadata, vector = pmt.car(pdu.to_pdu(UPLINK)), pmt.cdr(pdu.to_pdu(UPLINK))
    fields = pmt.to_python(metadata)
    assert (fields["type"], fields["round"], fields["rate"]) == ("Uplink", 5, 0.5)
    assert list(fields["gains"]) == [1, 2j] and list(fields["delays"]) == [0.25]
    assert pmt.c32vector_elements(vector) == [3 - 4j]
    assert pdu.datagram_from_pdu(pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(2, [1, 255]))) == b"\1\xff"
    assert pmt.u8vector_elements(pmt.cdr(pdu.datagram_to_pdu(b"\1\xff"))) == [1, 255]


@pytest.mark.parametrize(
    "message",
    [
        UPLINK,
        messages.Downlink(),
        messages.Report(3, header=b"\0abc", failed=True),
        messages.Codeword(2**40, 2, np.ones(3), weight=0.5j),
        messages.Equation(1, 1, 2.5, feedback=0, phase_error=-3.0),
        messages.RelayRecord(1, 1, timer=0, won=True),
    ],
)
def test_messages_come_back_whole(message):
    back = pdu.from_pdu(pdu.to_pdu(message), type(message))
    np.testing.assert_equal(dataclasses.asdict(back), dataclasses.asdict(message))


values = st.recursive(
    st.one_of(st.none(), st.booleans(), st.integers(-(2**40), 2**40), st.floats(), st.text("ab")),
    lambda inner: st.tuples(inner, inner) | st.dictionaries(st.sampled_from("ab"), inner),
    max_leaves=4,
)


@given(values, st.sampled_from(["type", "round", "rate", "gains", "delays", "car", "cdr", "all"]))
def test_any_damage_gives_an_input_error_or_a_sound_message(value, place):
    good, value = pdu.to_pdu(UPLINK), pmt.to_pmt(value)
    damaged = {
        "all": value,
        "car": pmt.cons(value, pmt.cdr(good)),
        "cdr": pmt.cons(pmt.car(good), value),
    }.get(place, pmt.cons(pmt.dict_add(pmt.car(good), pmt.intern(place), value), pmt.cdr(good)))
    try:
        uplink = pdu.from_pdu(damaged, messages.Uplink)
    except InputError:
        return
    assert type(uplink.round) is int and uplink.round >= 0 and np.isfinite(uplink.rate)
    assert uplink.gains.tolist() == [1, 2j]


@given(st.integers(0, 2 * 10**9 * 10**6), st.sampled_from([1e6, 25e6, 100e6 / 33]))
def test_timestamps_keep_every_sample(time, samp_rate):
    stamp = pdu.to_timestamp(time, samp_rate)
    assert pdu.from_timestamp(stamp, samp_rate) == time
    assert sum(pmt.to_python(stamp)) == pytest.approx(time / samp_rate, rel=1e-12)
