# Copy this folder, then put in your own Pis and patches. Paths count from this file's folder.
---
pixelnodes:
  vars:
    ansible_user: tech # the user that you gave Raspberry Pi Imager
    pixelnode_wheel: ../../dist/pixelnode-0.2.0-py3-none-any.whl
    # pixelnode_wheelhouse: wheelhouse # for Pis without internet; wheels.yml fills it
  hosts:
    stage-left.local:
      pixelnode_board: pi4
      pixelnode_patch: patches/stage-left.yaml
      # pixelnode_address: 2.0.0.11/8 # a static address, beside the one from DHCP
    stage-right.local:
      pixelnode_board: pi3
      pixelnode_patch: patches/stage-right.yaml
    backdrop.local:
      pixelnode_board: pi5
      pixelnode_patch: patches/backdrop.yaml
