"""CSV: grids and coordinates in, and the crew's patch sheet out."""
