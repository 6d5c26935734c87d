# The small stage that `pixelnode demo` shows: a screen between two rings, above a bar.
name: demo
fps: 40
outputs:
  - name: screen
    gpio: 18
    max_amps: 25
    fixtures:
      - name: screen
        universe: 1
        matrix: {width: 16, height: 16, wiring: serpentine, tiles: {across: 2}}
        position: {x: 16, y: 0}
  - name: trim
    gpio: 13
    max_amps: 6
    fixtures:
      - {name: left-ring, ring: [36, 24, 12], universe: 5, position: {x: 0, y: 2}}
      - {name: right-ring, ring: [36, 24, 12], position: {x: 51.5, y: 2}}
      - {name: bar, pixels: 64, universe: 6, position: {x: 0, y: 19}}
