"""PWM, PCM and SPI through rpi-ws281x 5.0.0, kept clear of its traps.

- Its pulse code misses most datasheets, so it is told of no LEDs, and we write the symbols into its buffer.
- It would overwrite the buffer before it waits for the transfer, so we wait first.
- Its own reset wait is wrong, so we turn that off. The bank keeps the gap.
- It leaves pins connected when it closes, refuses boards that work, and unmaps the wrong addresses.
"""
