# One strip of 300 LEDs: the place to start.
#
# The data wire is on GPIO 18 (header pin 12), through a level shifter.
# In the desk, patch 170 RGB pixels on universe 1 and the other 130 on universe 2.
outputs:
  - name: strip
    gpio: 18
    chip: ws2812b
    max_amps: 8           # a little under what the power supply gives
    fixtures:
      - {name: strip, pixels: 300, universe: 1}
