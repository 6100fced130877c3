import pickle
from dataclasses import replace

from missions.status import take_snapshot
from station.publisher import Update
from tests.helpers import running


def test_updates_give_back_each_snapshot_whole_whichever_are_skipped():
    flight, sent, received = running(), None, None
    for count in range(3000):
        flight.run_for(0.02 * (1 + count % 7))
        snapshot = take_snapshot(flight.mission)
        received = pickle.loads(pickle.dumps(Update.between(sent, snapshot))).after(received)
        assert received == snapshot
        sent = snapshot
        if snapshot.outcome:
            break
    assert [dock.captured for dock in received.docks] == [True]

    long = replace(sent, phases=sent.phases * 200, docks=sent.docks * 200)
    assert Update.between(long, long).rest == Update.between(sent, sent).rest
