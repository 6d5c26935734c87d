"""Which DMA channels are ours to take. One that the kernel uses for the SD card can corrupt it."""

from collections.abc import Collection
from pathlib import Path

from pixelnode.hardware import firmware
from pixelnode.hardware.boards import DEVICE_TREE, Board

DEFAULT_CHANNEL = 10
REFUSED_CHANNEL = 5
_OF_THE_GPU = (1, 3, 6, 7)
# The kernel keeps 0, and hands out 2, 4, 5, 8, 9 and 10 in turn: to the card, Wi-Fi, HDMI and SPI.
_OF_THE_KERNEL = (0, 2, 4, 5, 8)
_OF_ANOTHER_KIND = {"pi4": (11, 12, 13, 14)}
_LIKELY_FREE = {"pi3": (10, 14, 13, 12, 11), "pi4": (10, 9)}
_KERNELS_CHANNELS = Path("/sys/class/dma")


def objection(channel: int, board: Board) -> str | None:
    """What can be said against a channel without seeing the Pi."""
    if channel in _LIKELY_FREE[board.name]:
        return None
    if channel in _OF_THE_GPU:
        return f"DMA channel {channel} belongs to the GPU, so the LEDs or the Pi may hang"
    if channel in _OF_ANOTHER_KIND.get(board.name, ()):
        return f"DMA channel {channel} of a {board.title} is of a kind that rpi-ws281x cannot drive"
    when = "" if channel in _OF_THE_KERNEL else " once SPI is on"
    return f"a {board.title}'s kernel may use DMA channel {channel}{when}, which can corrupt the SD card"


def free_channel(board: Board, taken: Collection[int | None]) -> int | None:
    return next((channel for channel in _LIKELY_FREE[board.name] if channel not in taken), None)


def advice(board: Board, taken: Collection[int | None]) -> str:
    free = free_channel(board, taken)
    return f"use `dma: {free}`" if free else "no other is free, so move these LEDs to GPIO 10 (SPI)"


def channels_in_use() -> set[int] | None:
    """Those that this Pi's kernel has handed out; None if it does not say."""
    mask = _kernels_mask()
    if mask is None or firmware.read(_KERNELS_CHANNELS / "dma0chan0/in_use") is None:
        return None
    # The kernel numbers the channels of its mask from 0, after it has set the first aside for itself.
    offered = [channel for channel in range(1, 15) if mask >> channel & 1]
    return {
        channel
        for number, channel in enumerate(offered)
        if firmware.read(_KERNELS_CHANNELS / f"dma0chan{number}/in_use") == "1"
    }


def reserved_channels() -> dict[int, str]:
    """Return the channels that this Pi has set aside for good, each with its owner.

    The kernel never hands these out, so it does not report whether they are in use.
    """
    mask = _kernels_mask()
    if mask is None:
        return {}
    of_the_gpu = {channel: "the GPU" for channel in _OF_THE_GPU if not mask >> channel & 1}
    return {0: "the kernel"} | of_the_gpu


def _kernels_mask() -> int | None:
    """Return one bit for each channel that the firmware leaves to the kernel."""
    masks = sorted(DEVICE_TREE.glob("soc/dma*@7e007000/brcm,dma-channel-mask"))
    return int.from_bytes(masks[0].read_bytes(), "big") if masks else None
