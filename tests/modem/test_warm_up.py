import logging

import pytest
from gnuradio.cmf import Settings, lattice
from gnuradio.cmf.modem import warm_up
from gnuradio.cmf.protocol.decoder import UserDecoder


def test_the_rehearsal_takes_frames_all_the_way_and_says_nothing(monkeypatch, caplog):
    """Whatever a round needs has then been compiled."""
    records = []
    monkeypatch.setattr(warm_up, "UserDecoder", lambda *a: UserDecoder(*a, log=records.append))
    with caplog.at_level(logging.INFO):
        warm_up.warm_up.__wrapped__(Settings(relays=8, latency=0.1))
        assert not caplog.records
        logging.getLogger("gnuradio.cmf").info("heard again")
    assert caplog.messages == ["heard again"]
    assert len(records) > 20 and all(record.received for record in records)


def test_every_code_that_may_be_chosen_is_decoded_once(monkeypatch):
    decoded = set()
    monkeypatch.setattr(warm_up, "_play", lambda settings: None)
    for kind in lattice.KINDS.values():
        monkeypatch.setattr(kind, "decode", lambda code, *heard: decoded.add(code.name))
    warm_up.warm_up.__wrapped__(Settings(rate=4))
    assert decoded == {"lattice", "nested", "guarded"}


@pytest.mark.parametrize("method", ["extract", "unpack"])
def test_what_the_rehearsal_may_never_need_is_compiled_too(monkeypatch, method):
    called = []
    monkeypatch.setattr(warm_up, "_play", lambda settings: None)
    monkeypatch.setattr(lattice.LatticeCode, method, lambda code, _: called.append(code.rate))
    warm_up.warm_up.__wrapped__(Settings(rate=2, code="lattice"))
    assert called == [pytest.approx(2, abs=0.01)]
