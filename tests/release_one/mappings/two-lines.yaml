# 2,048 LEDs at 30 frames a second, on the two PWM lines, which send at the same time.
#
# Each line takes seven universes. Both hang on one power supply.
fps: 30
supplies:
  - {name: rack, max_amps: 55}
outputs:
  - name: left
    gpio: 18
    supply: rack
    fixtures:
      - {name: left, pixels: 1024, universe: 1}
  - name: right
    gpio: 13
    supply: rack
    fixtures:
      - {name: right, pixels: 1024, universe: 8}
