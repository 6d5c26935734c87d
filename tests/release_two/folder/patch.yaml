web: {edit: true}
scenes:
  - {name: still, file: scenes/still.fseq}
  - {name: chase, file: scenes/chase.fseq}
idle: still
outputs:
  - gpio: 18
    fixtures:
      - {name: left, pixels: 4, universe: 1}
      - {name: right, pixels: 4, universe: 2}
