import pickle
from dataclasses import replace
from itertools import compress, cycle

from station.publisher import Update


def test_updates_give_back_each_snapshot_whole_whichever_are_skipped(flown):
    snapshots, sent, received = flown[1].snapshots, None, None
    unskipped = compress(snapshots, cycle([1, 1, 0, 1, 0, 0, 1, 0, 0, 0, 0, 0, 0]))
    for snapshot in (*unskipped, snapshots[-1]):
        received = pickle.loads(pickle.dumps(Update.between(sent, snapshot))).after(received)
        assert received == snapshot
        sent = snapshot
    assert [dock.captured for dock in received.docks] == [True]

    long = replace(sent, phases=sent.phases * 200, docks=sent.docks * 200)
    assert Update.between(long, long).rest == Update.between(sent, sent).rest
