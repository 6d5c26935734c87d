"""24 lines from the display interface: frames are drawn as pictures, which it scans out to the pins."""
