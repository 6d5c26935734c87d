# A Pi 4 with a strip on each PWM line, on universes 1-4.
name: stage-left
clock: desk
fps: 60
outputs:
  - name: truss
    gpio: 18
    max_amps: 10
    fixtures:
      - {name: truss, pixels: 300, universe: 1}
  - name: floor
    gpio: 13
    max_amps: 10
    fixtures:
      - {name: floor, pixels: 300, universe: 3}
