"""`make bench`, or `make bench ARGS="cpu rate"` for some of it. Needs root and an otherwise idle machine.

The head of packets.py says how to run a part of `cpu`.
"""

import os
import sys

from tests.bench import effects, frames, growth, memory, packets, pixels, stages, timing

MEASURES = {
    measure.__name__: measure
    for measure in (
        frames.frames,
        packets.cpu,
        packets.full,
        stages.stages,
        pixels.buffers,
        effects.effects,
        pixels.dpi,
        pixels.rate,
        timing.lateness,
        packets.foreign,
        growth.growth,
        pixels.start,
        timing.sync,
        memory.memory,
    )
}

if os.geteuid() != 0:
    sys.exit("the benchmarks make network namespaces, which needs root")
if unknown := set(sys.argv[1:]) - set(MEASURES):
    sys.exit(f"{', '.join(unknown)}: choose from {', '.join(MEASURES)}")
for name in sys.argv[1:] or MEASURES:
    MEASURES[name]()
