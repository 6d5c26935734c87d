# No pins: a desk mapped onto two other controllers, from any computer.
#
# Put in their addresses. WLED takes DDP best.
outputs:
  - name: sign
    driver: ddp
    host: 192.0.2.20
    max_amps: 8
    fixtures:
      - {name: sign, matrix: {width: 32, height: 8, direction: columns}, universe: 1}
  - name: roof
    driver: sacn
    host: 192.0.2.21
    first_universe: 101
    fixtures:
      - {name: roof, pixels: 600, universe: 3}
