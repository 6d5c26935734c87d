# A strip of APA102, which has a clock wire and fades smoothly to the very bottom.
#
# The data wire is on GPIO 10, and the clock wire on GPIO 11.
outputs:
  - gpio: 10
    chip: apa102
    clock_khz: 4000
    gamma: 2.2
    fixtures:
      - {pixels: 144, universe: 1}
