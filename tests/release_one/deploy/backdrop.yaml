# A Pi 5 with a panel and a sign, on universes 21-23. The sign's layout is installed with the patch.
name: backdrop
clock: desk
fps: 60
outputs:
  - name: panel
    gpio: 18
    gamma: 2.2
    max_amps: 4
    fixtures:
      - name: panel
        universe: 21
        matrix: {width: 16, height: 16, wiring: serpentine}
  - name: sign
    gpio: 17
    fixtures:
      - {name: diamond, universe: 23, layout: layouts/diamond.json}
