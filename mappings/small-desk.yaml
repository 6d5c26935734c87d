# For a small desk: eight tubes and a ring, with colours and effects on 14 channels.
#
# In the desk, patch these on universe 1:
#   1 dimmer   2 strobe   3-5 colour   6 effect   7-9 second colour
#   10 speed   11 size   12 direction   13-14 phase
# For a first look, put 1 and 3 at full, 6 at 24 (a chase), 10 at half, and 12 at 64 (left to right).
#
# Fixtures with the same `controls` are one surface, so an effect crosses them by their positions.
# The tubes are written out, because each copy of a `repeat` would get 14 channels of its own.
scenes:
  - {name: lobby, effect: wave, color: orange, color2: "#000020", speed: 0.1, direction: outward, fade: 2}
idle: lobby                 # plays from power-on, and whenever the desk is off
outputs:
  - name: left
    gpio: 18
    max_amps: 10
    channels: none          # these fixtures take no pixel channels
    fixtures:
      - name: tube-1
        pixels: 60
        position: {x: 0, y: 59, angle: -90}     # upright, and fed at the floor
        controls: &desk                         # `*desk` below repeats these two lines
          universe: 1
          channels: [dimmer, strobe, color, effect, color2, speed, size, direction, phase]
      - {name: tube-2, pixels: 60, position: {x: 15, y: 59, angle: -90}, controls: *desk}
      - {name: tube-3, pixels: 60, position: {x: 30, y: 59, angle: -90}, controls: *desk}
      - {name: tube-4, pixels: 60, position: {x: 45, y: 59, angle: -90}, controls: *desk}
      - {name: ring, ring: 96, position: {x: 59.7, y: 14.2}, controls: *desk}
  - name: right
    gpio: 13
    max_amps: 10
    channels: none
    fixtures:
      - {name: tube-5, pixels: 60, position: {x: 105, y: 59, angle: -90}, controls: *desk}
      - {name: tube-6, pixels: 60, position: {x: 120, y: 59, angle: -90}, controls: *desk}
      - {name: tube-7, pixels: 60, position: {x: 135, y: 59, angle: -90}, controls: *desk}
      - {name: tube-8, pixels: 60, position: {x: 150, y: 59, angle: -90}, controls: *desk}
