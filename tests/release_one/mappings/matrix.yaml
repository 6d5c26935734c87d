# A 16 x 16 panel whose rows run back and forth.
#
# The desk sees a plain rectangle, row by row from the top left, on universes 1 and 2.
outputs:
  - name: panel
    gpio: 18
    gamma: 2.2            # makes video and fades look even
    max_amps: 4
    fixtures:
      - name: panel
        universe: 1
        matrix:
          width: 16
          height: 16
          wiring: serpentine    # or progressive, if all rows run the same way
          start: top-left       # the corner where the data wire goes in, seen from the front
          direction: rows       # or columns
