import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.packets import BACKUP_CID, art_dmx, sacn
from tests.support.receiving import BACKUP_IP, Receiving

SLOTS = 6


def test_ltp_follows_the_last_change_and_does_not_flicker():
    node = Receiving(merge="ltp")
    node.receive(sacn(1, [200, 200], 0))
    node.shown(at=0.02)
    for frame in range(1, 5):
        node.receive(art_dmx(1, [50, 50]), at=frame, ip=BACKUP_IP)
        node.shown(at=frame + 0.1)
        node.receive(sacn(1, [200, 200 if frame < 3 else 10], frame), at=frame + 0.2)
        assert node.shown(at=frame + 0.3, slots=2) == [50, 50 if frame < 3 else 10]


def test_a_backup_desk_does_not_count_as_news():
    node = Receiving()
    node.receive(sacn(1, [1], priority=120))
    node.receive(sacn(1, [2], cid=BACKUP_CID))
    node.shown(at=0.1)
    node.inputs.playout.frame_went_out(0.1)
    node.receive(sacn(1, [3], 1, cid=BACKUP_CID), at=0.2)
    node.shown(at=0.3)
    assert not node.inputs.merger.has_changed


class Reference:
    """The merge, a slot at a time."""

    def __init__(self, ltp):
        self.ltp, self.sources, self.shown = ltp, {}, [0] * SLOTS

    def source(self, name):
        return self.sources.setdefault(
            name, {"levels": {}, "changed": {}, "carried": 0, "priority": 100, "claims": None}
        )

    def levels(self, name, priority, values, moment):
        source = self.source(name)
        source["priority"], source["carried"] = priority, len(values)
        for slot, value in enumerate(values):
            if source["levels"].get(slot) != value:
                source["levels"][slot], source["changed"][slot] = value, moment

    def merge(self):
        for source in self.sources.values():  # what a lower source has taken over is forgotten
            overtaken = [slot for slot in source["levels"] if self.rank(source, slot) > self.top(slot)]
            source["kept"] = min(overtaken, default=SLOTS)
        tops = [self.top(slot) for slot in range(SLOTS)]
        for source in self.sources.values():
            source["levels"] = {
                slot: level for slot, level in source["levels"].items() if slot < source["kept"]
            }
        for slot, top in enumerate(tops):
            if equals := [each for each in self.sources.values() if self.rank(each, slot) == top >= 0]:
                best = max(equals, key=lambda each: each["changed" if self.ltp else "levels"][slot])
                self.shown[slot] = best["levels"][slot]
        return self.shown

    def top(self, slot):
        carriers = [self.rank(each, slot) for each in self.sources.values() if slot < each["carried"]]
        top = max(carriers, default=-1)
        return top if top >= 0 else max(self.rank(each, slot) for each in self.sources.values())

    def rank(self, source, slot):
        if slot not in source["levels"]:
            return -1
        if source["claims"] is None:
            return source["priority"]
        return (source["claims"][slot] if slot < len(source["claims"]) else 0) or -1


PRIORITIES = st.sampled_from([0, 1, 100, 100, 200])
STEPS = st.tuples(
    st.sampled_from(["sacn", "sacn", "claims", "artnet"]),
    st.integers(1, 3),
    PRIORITIES,
    st.lists(st.sampled_from([0, 1, 100, 101, 200]), min_size=1, max_size=SLOTS),
)


@pytest.mark.slow
@settings(max_examples=300)
@given(st.booleans(), st.lists(STEPS, max_size=25))
def test_the_merge_equals_a_plain_reference(ltp, steps):
    node, reference = Receiving(merge="ltp" if ltp else "htp"), Reference(ltp)
    for moment, (kind, desk, priority, values) in enumerate(steps):
        at, ip, cid = (
            2 + moment * 0.005,
            f"192.0.2.{desk}",
            bytes([desk] * 16),
        )  # too brief for any to fall silent
        if kind == "artnet":
            node.receive(art_dmx(1, values), at, ip)
            reference.levels(("artnet", desk), 100, values, moment)
        elif kind == "sacn":
            node.receive(sacn(1, values, moment, priority, cid), at, ip)
            reference.levels(desk, priority, values, moment)
        else:
            node.receive(sacn(1, values, moment, priority, cid, start_code=0xDD), at, ip)
            reference.source(desk)["claims"] = values
        assert node.shown(at + 0.004, slots=SLOTS) == reference.merge()
