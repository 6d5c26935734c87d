"""What a line draws, from its bytes."""

COLOR_MA, IDLE_MA = 20, 1  # what a patch assumes for a ws2812b


def amps_of(data):
    """Up to its last lit LED: a reload that shortens a line darkens the rest, which has left the patch."""
    return (len(data.rstrip(b"\0")) // 3 * IDLE_MA + sum(data) / 255 * COLOR_MA) / 1000
