"""A flag's two numbers."""

import itertools

import pytest
from gnuradio.cmf.modem.bids import Bid, Bidding
from gnuradio.cmf.phy.flags import MOST_CHORDS, Flags
from gnuradio.cmf.phy.ofdm import BASIC

MARGINS = [9, 2.3, 1.7, 1.1, 0.5, -0.1, -0.7, -9]


@pytest.mark.parametrize("levels", range(1, 17))
def test_every_bid_has_a_chord_of_its_own(levels):
    bidding = Bidding(levels, steers=True)
    claims = {bidding.claim(margin, proven) for margin in MARGINS for proven in (False, True)}
    bids = [Bid(*pair) for pair in itertools.product(range(levels + 1), claims)]
    assert sorted(map(bidding.number, bids)) == list(range(bidding.count))
    assert [bidding.parse(bidding.number(bid)) for bid in bids] == bids
    assert bidding.count <= MOST_CHORDS


def test_without_steering_a_flag_is_its_timer():
    bidding = Bidding(8, steers=False)
    assert bidding.count == 8 and bidding.number(Bid(5, bidding.claim(None, False))) == 5


def test_more_to_spare_is_a_better_claim_and_the_best_must_be_proven():
    bidding = Bidding(8, steers=True)
    assert [bidding.claim(margin, False) for margin in MARGINS] == [1, 1, 2, 3, 4, 5, 6, 6]
    assert [bidding.claim(margin, True) for margin in MARGINS] == [0, 0, 1, 2, 3, 4, 5, 6]
    assert bidding.claim(None, True) == 6


def test_no_two_chords_share_more_than_one_tone():
    chords = [set(tones) for tones in Flags(BASIC, MOST_CHORDS)._chords.tolist()]
    assert max(len(a & b) for a, b in itertools.combinations(chords, 2)) == 1
