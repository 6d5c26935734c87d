"""GDTF fixture types and MVR scenes, for desks and visualisers that take those."""
