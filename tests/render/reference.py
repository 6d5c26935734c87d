"""The mapping and colour rules as the docs state them, one LED at a time."""


def walk(width, height, wiring, start, direction):
    """The (x, y) of each step along the wire."""
    xs = list(range(width))[:: -1 if "right" in start else 1]
    ys = list(range(height))[:: -1 if "bottom" in start else 1]
    lanes, along = (ys, xs) if direction == "rows" else (xs, ys)
    for number, lane in enumerate(lanes):
        for step in along[:: -1 if wiring == "serpentine" and number % 2 else 1]:
            yield (step, lane) if direction == "rows" else (lane, step)


def cells_of(fixture):
    """Each LED's cell or None, in wiring order, and the size of the desk's rectangle."""
    if "matrix" in fixture:
        panel = {key: value for key, value in fixture["matrix"].items() if key != "tiles"}
        tiles = dict(fixture["matrix"]["tiles"])
        across, down = tiles.pop("across"), tiles.pop("down")
        cells = [
            (column * panel["width"] + x, row * panel["height"] + y)
            for column, row in walk(across, down, **tiles)
            for x, y in walk(**panel)
        ]
        size = across * panel["width"], down * panel["height"]
    elif "map" in fixture:
        places = {led: (x, y) for y, row in enumerate(fixture["map"]) for x, led in enumerate(row)}
        cells, size = (
            [places.get(led) for led in range(max(places) + 1)],
            (len(fixture["map"][0]), len(fixture["map"])),
        )
    else:
        cells, size = [(led, 0) for led in range(fixture["pixels"])], (fixture["pixels"], 1)
    if fixture.get("desk_order") == "wiring":
        return [(led, 0) for led in range(len(cells))], (len(cells), 1)
    return cells, size


class Desk:
    def __init__(self, slot):
        self.slot = slot  # (universe, offset) -> value
        self.universe = self.offset = self.count = 0

    def take(self, width, fixture):
        if not fixture.get("split_pixels") and (
            self.offset + width > 512 or self.count >= fixture.get("pixels_per_universe", 512)
        ):
            self.universe, self.offset, self.count = self.universe + 1, 0, 0
        self.count += 1
        values = []
        for _ in range(width):
            values.append(self.slot(self.universe, self.offset))
            self.offset += 1
            if self.offset == 512:
                self.universe, self.offset, self.count = self.universe + 1, 0, 0
        return values


def exact_levels(fixtures, slot):
    """Every wire byte before rounding."""
    desk, wire = Desk(slot), []
    for fixture in fixtures:
        order = fixture["order"]
        if "skip" in fixture:
            wire += [0] * len(order) * fixture["skip"]
            continue
        if "universe" in fixture:
            desk.universe, desk.offset, desk.count = fixture["universe"], fixture["channel"] - 1, 0
        cells, (width, height) = cells_of(fixture)
        group, form = fixture["group"], fixture["channels"]
        columns = -(-width // group)
        channels = (1 if "dimmer" in form else len(form.strip("16"))) * (2 if "16" in form else 1)
        repeat = fixture["repeat"]
        for copy in range(repeat["count"]):
            wire += [0] * len(order) * (repeat["skip"] if copy else 0)
            pixels = [desk.take(channels, fixture) for _ in range(columns * height)]
            backwards = fixture["reverse"] != (repeat["alternate"] and copy % 2 == 1)
            for cell in cells[:: -1 if backwards else 1]:
                wire += (
                    light(pixels[cell[1] * columns + cell[0] // group], fixture) if cell else [0] * len(order)
                )
    return wire


def light(values, fixture):
    form = fixture["channels"]
    if "16" in form:
        shares = [
            (coarse * 256 + fine) / 65535 for coarse, fine in zip(values[::2], values[1::2], strict=True)
        ]
    else:
        shares = [value / 255 for value in values]
    sent = dict.fromkeys("rgbw", shares[0]) if "dimmer" in form else dict(zip(form, shares, strict=False))
    colors = {color: sent.get(color, 0) ** fixture.get("gamma", 1) for color in "rgbw"}
    if fixture.get("extract_white"):
        white = min(colors[color] for color in "rgb")
        colors = {color: colors[color] - white for color in "rgb"} | {"w": white}
    balance = dict(zip("rgbw", fixture.get("white_balance", [1] * 4), strict=True))
    return [255 * colors[color] * balance[color] * fixture.get("brightness", 1) for color in fixture["order"]]
