"""What the protocols share."""

from pixelnode.text import printable

TITLES = {"sacn": "sACN", "artnet": "Art-Net", "ddp": "DDP"}


class MalformedPacketError(Exception):
    """`reason` is one of a few fixed words, fit to label a counter."""

    def __init__(self, reason: str, detail: str) -> None:
        super().__init__(detail)
        self.reason = reason


def multicast_group(universe: int) -> str:
    """Of sACN."""
    return f"239.255.{universe >> 8}.{universe & 0xFF}"


def truncated(kind: str, datagram: bytes, needed: int) -> MalformedPacketError:
    return MalformedPacketError("truncated", f"{kind} needs {needed} bytes, {len(datagram)} arrived")


def decode_name(field: bytes) -> str:
    return printable(field.partition(b"\0")[0].decode(errors="replace")).strip()


def encode_name(text: str, size: int) -> bytes:
    """ASCII that leaves room for the closing zero."""
    return text.encode("ascii", "replace")[: size - 1]
