"""xlights_networks.xml: the controllers, and the universes that carry the show's channels to them."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from pixelnode.errors import InputError
from pixelnode.formats.shared.channel_space import Universe
from pixelnode.formats.shared.folder import naming
from pixelnode.formats.shared.parsing import KEEP, Keep, XmlElement
from pixelnode.formats.xlights.model import Attributes
from pixelnode.patch.limits import MAX_UNIVERSE
from pixelnode.text import quoted

MAX_NETWORKS = 65_536
MAX_CHANNEL = 2**31
_PROTOCOLS = {"e131": "sacn", "e1.31": "sacn", "artnet": "artnet", "ddp": "ddp"}
_KEEP_NETWORK = Keep(MAX_NETWORKS, "universes")


@dataclass(frozen=True)
class Network:
    kind: str  # as xLights names it
    address: str
    universe: Universe
    settings: Attributes

    @property
    def protocol(self) -> str | None:
        return _PROTOCOLS.get(self.kind.lower())

    @property
    def channels(self) -> range:
        return range(self.universe.first_channel, self.universe.first_channel + self.universe.size)


@dataclass(eq=False)
class Controller:
    name: str
    settings: Attributes
    networks: list[Network] = field(default_factory=list)

    @property
    def other_names(self) -> set[str]:
        found = [self.settings.text("IP"), self.settings.text("Description")]
        found += [
            name for each in self.networks for name in (each.address, each.settings.text("Description"))
        ]
        return {each.casefold() for each in found if each}

    @property
    def is_reachable(self) -> bool:
        """By a protocol that a node takes."""
        return all(each.protocol for each in self.networks)

    @property
    def is_off(self) -> bool:
        states = [each.settings.text("Enabled").lower() for each in self.networks]
        return "no" in states or self.settings.text("ActiveState", "Active").lower() in ("inactive", "0")


def element_filter(tags: Sequence[str]) -> Keep | None:
    """Keep the controllers and their networks. In old files, networks stand on their own."""
    if tags[1] not in ("Controller", "network"):
        return None
    if tags[-1] == "network":
        return _KEEP_NETWORK
    return KEEP if len(tags) == 2 else None


def read_networks(root: XmlElement) -> list[Controller]:
    """In file order, through which the show's channels are counted."""
    controllers: list[Controller] = []
    bare: dict[tuple[str, object], Controller] = {}
    channel = count = 0
    for element in root.children():
        settings = Attributes(element)
        if element.tag == "Controller":
            controller = Controller(
                settings.text("Name", "IP") or f"controller {len(controllers) + 1}", settings
            )
            controllers.append(controller)
        elif element.tag == "network":
            if (key := _owner(settings, count)) not in bare:
                bare[key] = Controller("", Attributes(None))
                controllers.append(bare[key])
            controller = bare[key]
        else:
            continue
        for network in (Attributes(each) for each in element.walk() if each.tag == "network"):
            with naming(f"network {count + 1}"):
                added = _networks(network, controller.settings, channel, MAX_NETWORKS - count)
            controller.networks += added
            channel, count = added[-1].channels.stop, count + len(added)
    _name_bare_networks(controllers)
    return controllers


def _owner(network: Attributes, number: int) -> tuple[str, object]:
    """Old files have no controllers. One address is one, and so is one description under multicast."""
    address, protocol = network.text("ComPort").lower(), _PROTOCOLS.get(network.text("NetworkType").lower())
    if protocol not in ("sacn", "artnet"):
        return address, number
    return address, network.text("Description") if address in ("", "multicast") else ""


def _networks(network: Attributes, controller: Attributes, channel: int, room: int) -> list[Network]:
    kind = network.text("NetworkType") or controller.text("Protocol")
    has_universes = _PROTOCOLS.get(kind.lower()) in ("sacn", "artnet")
    size = network.whole("MaxChannels", default=0, high=MAX_CHANNEL)
    first = network.whole("BaudRate", high=MAX_UNIVERSE) if has_universes else 0
    count = max(network.whole("NumUniverses"), 1) if has_universes else 1
    if count > room:
        raise InputError(f"takes the show past the limit of {MAX_NETWORKS:,} universes")
    if channel + count * size > MAX_CHANNEL:
        raise InputError(f"takes the show past the limit of {MAX_CHANNEL:,} channels")
    address = network.text("ComPort") or controller.text("IP")
    return [
        Network(kind, address, Universe(first + each, channel + each * size, size), network)
        for each in range(count)
    ]


def _name_bare_networks(controllers: list[Controller]) -> None:
    """By their description if that tells them apart, and otherwise by their address."""
    described = {}
    for controller in controllers:
        descriptions = {each.settings.text("Description") for each in controller.networks}
        described[controller] = descriptions.pop() if len(descriptions) == 1 else ""
    uses, taken = Counter(described.values()), Counter[str]()
    for controller, description in described.items():
        if not controller.name:
            first = controller.networks[0]
            name = description if description and uses[description] == 1 else first.address or first.kind
            taken[name] += 1
            controller.name = name if taken[name] == 1 else f"{name} ({taken[name]})"


def find_controller(controllers: list[Controller], wanted: str) -> list[Controller]:
    """By its name, or failing that in any letter case, or by an address or a description."""
    word = wanted.strip().casefold()
    return (
        [each for each in controllers if each.name == wanted]
        or [each for each in controllers if each.name.casefold() == word]
        or [each for each in controllers if word in each.other_names]
    )


def check_universes(controller: Controller) -> None:
    numbers = Counter(each.universe.number for each in controller.networks)
    for network in controller.networks:
        number, size = network.universe.number, network.universe.size
        if numbers[number] > 1 or size > 512:
            fault = "twice" if numbers[number] > 1 else f"with {size:,} channels, more than 512"
            raise InputError(
                f"{quoted(controller.name)} has universe {number} {fault}; correct it in xLights"
            )
