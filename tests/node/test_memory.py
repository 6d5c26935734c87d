import gc
import random
import weakref

from tests.support.simulation import SimulatedNode
from tests.support.traffic import Desk, cable, through


def test_a_reload_frees_the_old_patch_without_a_garbage_collection():
    node = SimulatedNode(through([cable], Desk(2).send(1, random.Random(1)), 1), 2).run(0.5)
    old = [weakref.ref(each) for each in (node.engine.renderer, node.engine.prepared.setup)]
    gc.disable()
    try:
        node.reload(merge="ltp")
        assert [each() for each in old] == [None, None]
    finally:
        gc.enable()
