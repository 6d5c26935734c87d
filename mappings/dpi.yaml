# 19,200 LEDs at 40 frames a second, on 24 lines from GPIO 4-27.
#
# With more than four lines the node uses DPI, which needs boot settings: `pixelnode doctor` names them.
# Each line takes five universes. The keys of the first line are shared with the others.
outputs:
  - &line {gpio: 4, chip: ws2812b, max_amps: 15, fixtures: [{pixels: 800, universe: 1}]}
  - {<<: *line, gpio: 5, fixtures: [{pixels: 800, universe: 6}]}
  - {<<: *line, gpio: 6, fixtures: [{pixels: 800, universe: 11}]}
  - {<<: *line, gpio: 7, fixtures: [{pixels: 800, universe: 16}]}
  - {<<: *line, gpio: 8, fixtures: [{pixels: 800, universe: 21}]}
  - {<<: *line, gpio: 9, fixtures: [{pixels: 800, universe: 26}]}
  - {<<: *line, gpio: 10, fixtures: [{pixels: 800, universe: 31}]}
  - {<<: *line, gpio: 11, fixtures: [{pixels: 800, universe: 36}]}
  - {<<: *line, gpio: 12, fixtures: [{pixels: 800, universe: 41}]}
  - {<<: *line, gpio: 13, fixtures: [{pixels: 800, universe: 46}]}
  - {<<: *line, gpio: 14, fixtures: [{pixels: 800, universe: 51}]}
  - {<<: *line, gpio: 15, fixtures: [{pixels: 800, universe: 56}]}
  - {<<: *line, gpio: 16, fixtures: [{pixels: 800, universe: 61}]}
  - {<<: *line, gpio: 17, fixtures: [{pixels: 800, universe: 66}]}
  - {<<: *line, gpio: 18, fixtures: [{pixels: 800, universe: 71}]}
  - {<<: *line, gpio: 19, fixtures: [{pixels: 800, universe: 76}]}
  - {<<: *line, gpio: 20, fixtures: [{pixels: 800, universe: 81}]}
  - {<<: *line, gpio: 21, fixtures: [{pixels: 800, universe: 86}]}
  - {<<: *line, gpio: 22, fixtures: [{pixels: 800, universe: 91}]}
  - {<<: *line, gpio: 23, fixtures: [{pixels: 800, universe: 96}]}
  - {<<: *line, gpio: 24, fixtures: [{pixels: 800, universe: 101}]}
  - {<<: *line, gpio: 25, fixtures: [{pixels: 800, universe: 106}]}
  - {<<: *line, gpio: 26, fixtures: [{pixels: 800, universe: 111}]}
  - {<<: *line, gpio: 27, fixtures: [{pixels: 800, universe: 116}]}
