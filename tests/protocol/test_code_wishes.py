"""What each user asks of the link's code, and what its decoder tells it to go by."""

import numpy as np
import pytest
from gnuradio.cmf import InputError
from gnuradio.cmf.protocol.decoder import UserDecoder
from gnuradio.cmf.protocol.encoder import UserEncoder
from gnuradio.cmf.protocol.messages import Codeword, Downlink, Report


def wish(encoder, **report):
    codeword = encoder.encode(Report(**report))
    return codeword.wanted_rate, codeword.wanted_kind


@pytest.mark.parametrize(
    "rate, code, wished",
    [(3, "auto", (3, "")), ("auto", "nested", (0, "nested")), (4, "guarded", (4, "guarded"))],
)
def test_user_b_asks_only_for_what_its_settings_fix(rate, code, wished):
    assert wish(UserEncoder(1, rate, code=code)) == wished


@pytest.mark.parametrize("bad", [{"length": "medium"}, {"code": "turbo"}, {"queue_depth": 0}])
def test_bad_arguments_are_named(bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        UserEncoder(0, **bad)


def test_user_a_goes_by_the_downlinks_capacity():
    def wished_rate(capacity):
        encoder = UserEncoder(0, "auto", code="nested")
        wish(encoder, send_round=0, send_rate=3, send_kind="nested")
        heard = {"rate": 0.5, "kind": "lattice", "capacity": capacity, "aligned": True}
        return [wish(encoder, round=round, **heard) for round in range(30)][-1][0]

    assert wished_rate(4) < 4 < wished_rate(9)


def test_a_forced_kind_is_kept_on_a_link_that_names_no_kind():
    encoder = UserEncoder(0, "auto", code="nested")
    assert wish(encoder, send_round=0, send_rate=2)[1] == "nested"


@pytest.mark.parametrize(
    "scheme, aligned",
    [("m-cmf", 0), ("df2", 0), ("a-cmf", 1), ("a-cmf-paper", 1), ("af", 1), ("df3", 1)],
)
def test_a_decoder_tells_whether_its_scheme_suffers_from_unaligned_gains(scheme, aligned):
    assert UserDecoder(0, scheme).decode(Downlink()).aligned == aligned


def test_the_kinds_of_code_are_passed_on_and_logged():
    records = []
    decoder = UserDecoder(0, log=records.append)
    report = decoder.decode(Downlink(3, 4, kind="nested", send_kind="guarded"))
    assert (report.kind, report.send_kind) == ("nested", "guarded")
    assert [(record.kind, record.sent, record.snr_db) for record in records] == [
        ("nested", False, None)
    ]


def test_a_broadcast_in_another_kind_of_code_is_not_decoded(monkeypatch):
    decoder, tried = UserDecoder(0), []
    monkeypatch.setattr("gnuradio.cmf.schemes.Scheme.recover", lambda *_: tried.append(round))
    samples, gains = np.ones(1024, np.complex64), np.ones(1, np.complex64)
    for round, kind in enumerate(["nested", "", "lattice"]):
        decoder.remember(Codeword(round, 4, samples, kind="lattice"))
        decoder.decode(Downlink(round, 4, samples, gains, kind=kind))
    assert tried == [1, 2]
