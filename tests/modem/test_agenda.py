"""The order of a node's steps, against the schedule's times sorted afresh."""

import pytest
from gnuradio.cmf import Settings
from gnuradio.cmf.modem.agenda import Agenda
from gnuradio.cmf.modem.schedule import Schedule, Stage

SCHEDULE = Schedule(Settings())
LAST = 30 * SCHEDULE.period


@pytest.mark.parametrize("first_round", [0, 8])
@pytest.mark.parametrize("now", [-(10**6), SCHEDULE.end(Stage.UPLINK, 13)])
def test_every_step_after_now_comes_once_and_at_its_time(first_round, now):
    hearing, sending = ({stage: (stage, sends) for stage in Stage} for sends in (False, True))
    agenda, taken = Agenda(SCHEDULE, hearing, sending, first_round, now), []
    while agenda.next_time < LAST:
        taken.append((agenda.next_time, *agenda.pop()))
    due = {
        (time, (stage, sends), round)
        for stage in SCHEDULE.spans
        for round in range(first_round, 40, 4 if stage == Stage.BEACON else 1)
        for sends, time in enumerate(
            [SCHEDULE.end(stage, round), SCHEDULE.start(stage, round) - SCHEDULE.latency]
        )
        if now < time < LAST
    }
    assert set(taken) == due and [step[0] for step in taken] == sorted(step[0] for step in due)
