# A rig for QLC+: a panel and four bars. `pixelnode export qlcplus` writes its workspace.
#
# The universes here are the numbers that QLC+ shows, whichever protocol it sends.
inputs:
  sacn: {}
  artnet: {offset: 1}     # QLC+ sends its "Universe 1" as Art-Net 0
on_loss: {fade: 3}        # fade to black if QLC+ closes
outputs:
  - name: backdrop
    gpio: 18
    max_amps: 8
    fixtures:
      - name: panel
        universe: 1
        pixels_per_universe: 160    # QLC+ keeps whole rows in a universe: 10 rows of 16
        matrix: {width: 16, height: 16, wiring: serpentine}
  - name: floor
    gpio: 13
    max_amps: 5
    fixtures:
      - {name: bar, pixels: 30, universe: 3, repeat: 4}
