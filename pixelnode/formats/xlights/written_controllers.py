"""A node as an xLights controller: its networks, and where each of the patch's channels lies in them."""

from collections import Counter
from collections.abc import Sequence
from xml.etree.ElementTree import Element

import numpy as np

from pixelnode.errors import InputError
from pixelnode.formats.shared.desk_view import Node
from pixelnode.formats.shared.faders import faders_of
from pixelnode.formats.shared.xml_text import add
from pixelnode.patch.limits import SLOTS
from pixelnode.rig.shapes import Indices
from pixelnode.text import printable

_TYPES = {"sacn": "E131", "artnet": "ArtNet", "ddp": "DDP"}
_USUAL_SIZE = 510


class WrittenController:
    def __init__(self, node: Node, name: str, address: str) -> None:
        self.node, self.name, self.address = node, name, address
        mapping, ddp = node.rig.mapping, node.rig.patch.inputs.ddp
        self._universes = np.array(mapping.universes)
        self.sizes = [len(mapping.desk_slots)] if node.protocol == "ddp" else _universe_sizes(node)
        self.first_channel = ddp.start_channel - 1 if ddp and node.protocol == "ddp" else 0
        slots = mapping.desk_slots
        if node.protocol != "ddp":
            slots = np.concatenate([row * SLOTS + np.arange(size) for row, size in enumerate(self.sizes)])
        self._channel_of_slot = np.full(mapping.dark_slot, -1)
        self._channel_of_slot[slots] = np.arange(len(slots))

    def channels(self, addresses: Indices) -> Indices:
        """Counted from 0 through the controller."""
        rows = np.searchsorted(self._universes, addresses // SLOTS)
        channels: Indices = self._channel_of_slot[rows * SLOTS + addresses % SLOTS]
        return channels


def _universe_sizes(node: Node) -> list[int]:
    """xLights runs straight on into the next universe, so each must end where its fixtures leave it."""
    used, left_at = Counter[int](), Counter[int]()
    for fixture in node.fixtures():
        universes, slots = np.divmod(fixture.channel_addresses(), SLOTS)
        for last in [*np.flatnonzero(np.diff(universes)).tolist(), -1]:
            universe, size = int(universes[last]), int(slots[last]) + 1
            used[universe] = max(used[universe], size)
            left_at[universe] = max(left_at[universe], size if last >= 0 else 0)
    for place in (faders.place for faders in faders_of(node.rig)):
        used[place.universe] = max(used[place.universe], place.last_channel)
    usual = max(left_at.values(), default=0) or _USUAL_SIZE
    return [
        used[each] if left_at[each] else usual if used[each] <= usual else SLOTS
        for each in node.rig.mapping.universes
    ]


def networks(controllers: Sequence[WrittenController]) -> Element:
    """A node that counts DDP from a later channel must lie there in the show, so unused ones fill the gap."""
    root, channel = Element("Networks", computer="pixelnode"), 0
    for each in sorted(controllers, key=lambda each: (not each.first_channel, each.first_channel)):
        if 0 < each.first_channel < channel:
            raise InputError(
                f"{printable(str(each.node.rig.path))}: its DDP channels overlap another node's, which "
                "one show cannot send; change its `start_channel`, or export it on its own"
            )
        if each.first_channel > channel:
            filler = add(root, "Controller", Id=len(root) + 1, Name=f"before {each.name}", Type="Null")
            add(filler, "network", NetworkType="NULL", MaxChannels=each.first_channel - channel)
        _add_controller(root, each)
        channel = max(channel, each.first_channel) + sum(each.sizes)
    return root


def _add_controller(root: Element, controller: WrittenController) -> None:
    node, kind, number = controller.node, _TYPES[controller.node.protocol], len(root) + 1
    element = add(
        root,
        "Controller",
        Id=number,
        Name=controller.name,
        Description="pixelnode",
        Type="Ethernet",
        AutoSize=0,
        AutoLayout=0,
        AutoUpload=0,
        ActiveState="Active",
        IP=controller.address,
        Protocol=kind,
    )
    shared = {"ComPort": controller.address, "NetworkType": kind}
    if node.protocol == "ddp":
        counting = {"ChannelsPerPacket": 1440, "KeepChannelNumbers": int(controller.first_channel > 0)}
        add(element, "network", **shared, BaudRate=number, MaxChannels=controller.sizes[0], **counting)
        return
    for universe, size in zip(node.rig.mapping.universes, controller.sizes, strict=True):
        add(element, "network", **shared, BaudRate=node.on_the_network(universe), MaxChannels=size)
