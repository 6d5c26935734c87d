# This node's patch. Change it in the node's page, or here and then run `make install` again.
#
# It starts as one strip of 300 LEDs, whose data wire is on GPIO 18 (header pin 12), through a level shifter.
# In the desk, patch 170 RGB pixels on universe 1 and the other 130 on universe 2.
web: {edit: true}
outputs:
  - name: strip
    gpio: 18
    chip: ws2812b
    max_amps: 2 # raise it to a little under what the power supply gives
    fixtures:
      - {name: strip, pixels: 300, universe: 1}
