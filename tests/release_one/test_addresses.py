"""Release one's example patches, unchanged, still take every byte on the wire from the same desk channel."""

from pathlib import Path

import pytest
import yaml

from pixelnode.loader import load_rig

FOLDER = Path(__file__).parent
RELEASE_ONE = yaml.safe_load((FOLDER / "addresses.yaml").read_text())
DARK = (0, 0)


def test_every_patch_here_has_its_addresses():
    assert {path.relative_to(FOLDER).as_posix() for path in FOLDER.glob("*/*.yaml")} == set(RELEASE_ONE)


@pytest.mark.parametrize("name", RELEASE_ONE)
def test_a_patch_keeps_its_addresses_and_its_rate(name):
    then = RELEASE_ONE[name]
    rig = load_rig(FOLDER / name, then["board"])
    addresses = [(universe, channel) for universe in rig.mapping.universes for channel in range(1, 513)]
    sources = [addresses[slot] if slot < len(addresses) else DARK for slot in rig.mapping.slot_of_byte]
    assert sources == [
        (universe, channel + step * led) if channel else DARK
        for runs in then["outputs"].values()
        for leds, universe, channels, step in runs
        for led in range(leds)
        for channel in channels
    ]
    assert [(output.name, output.leds.stop - output.leds.start) for output in rig.outputs] == [
        (output, sum(run[0] for run in runs)) for output, runs in then["outputs"].items()
    ]
    assert rig.fps == then["fps"]
