# A Pi 3 with one strip on SPI, which needs no root, on universes 11 and 12.
name: stage-right
clock: desk
fps: 60
outputs:
  - name: truss
    gpio: 10
    max_amps: 10
    fixtures:
      - {name: truss, pixels: 300, universe: 11, reverse: true}
