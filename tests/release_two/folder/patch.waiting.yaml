web: {edit: true}
scenes:
  - {name: still, file: scenes/still.fseq}
  - {name: chase, file: scenes/chase.fseq}
idle: still
outputs:
  - gpio: 10
    fixtures:
      - {name: left, pixels: 2, universe: 1}
      - {name: right, pixels: 900, universe: 2}
