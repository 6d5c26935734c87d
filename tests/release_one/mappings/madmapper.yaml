# A rig for MadMapper: eight hanging tubes and a ring. `pixelnode export madmapper` writes its fixtures.
#
# MadMapper counts universes from 0. Keep its pixels from crossing universes, as they do not here.
inputs:
  artnet: {}
outputs:
  - name: tubes
    gpio: 18
    gamma: 2.2
    max_amps: 18
    fixtures:
      - name: tube
        pixels: 60
        universe: 0
        # One universe a tube. The wire goes down one tube and up the next.
        repeat: {count: 8, universe_step: 1, alternate: true}
        position: {x: 14, y: 0, angle: 90}
  - name: halo
    gpio: 13
    chip: sk6812-rgbw
    gamma: 2.2
    extract_white: true   # MadMapper sends RGB; the node works out the white
    max_amps: 4
    fixtures:
      - {name: halo, ring: 60, universe: 8, position: {x: 20, y: 20}}
