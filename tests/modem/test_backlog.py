from concurrent.futures import Future

from gnuradio.cmf.modem.backlog import Backlog


def test_jobs_wait_behind_one_that_awaits_a_result():
    backlog, ran, result = Backlog(), [], Future()
    for number, awaited in enumerate([None, result, None]):
        backlog.add(lambda number=number: ran.append(number), awaited=awaited)
    assert ran == [0]
    result.set_result(None)
    backlog.add(lambda: ran.append(3))
    assert ran == [0, 1, 2, 3]


def test_finishing_a_round_runs_no_more_than_it_must():
    backlog, ran = Backlog(), []
    for round in (5, 6, 5, 7):
        backlog.add(lambda round=round: ran.append(round), round, Future())
    backlog.finish(5)
    assert ran == [5, 6, 5]
    backlog.finish()
    assert ran == [5, 6, 5, 7]


def test_jobs_cannot_pile_up():
    backlog, ran = Backlog(), []
    for number in range(66):
        backlog.add(lambda number=number: ran.append(number), awaited=Future())
    assert ran == [0, 1]
