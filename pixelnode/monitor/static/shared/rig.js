// The layout and the latest frame, as the node sends them, and what they say about each LED.

export const SLOTS = 512;
const NO_ADDRESS = -1;

export class Rig {
  constructor(layout, payload) {
    const buffer = payload.slice().buffer; // a copy, which is aligned for wider numbers
    this.count = layout.leds;
    this.universes = layout.universes;
    this.points = new Float32Array(buffer, 0, 2 * this.count);
    this.addresses = new Int32Array(buffer, 8 * this.count, this.count);
    this.outputs = layout.outputs.map((name) => ({ name, leds: 0 }));
    this.fixtures = [];
    let start = 0;
    let firstByte = 0;
    for (const fixture of layout.fixtures) {
      this.fixtures.push({ ...fixture, start, firstByte, box: this.#box(start, start + fixture.leds) });
      this.outputs[fixture.output].leds += fixture.leds;
      start += fixture.leds;
      firstByte += fixture.leds * fixture.order.length;
    }
    this.box = this.#box(0, this.count) ?? { left: 0, top: 0, right: 0, bottom: 0 };
    this.pitch = this.#usualDistance();
    this.wire = new Uint8Array(firstByte);
    this.levels = new Uint8Array(SLOTS * this.universes.length);
  }

  takeFrame(frame, payload) {
    this.wire = payload.subarray(0, frame.wire_bytes);
    this.levels = payload.subarray(frame.wire_bytes);
  }

  x(led) {
    return this.points[2 * led];
  }

  y(led) {
    return this.points[2 * led + 1];
  }

  isPlaced(led) {
    return Number.isFinite(this.x(led));
  }

  fixtureOf(led) {
    return this.fixtures.findLast((fixture) => fixture.start <= led);
  }

  levelsOf(universe) {
    const first = SLOTS * this.universes.indexOf(universe);
    return this.levels.subarray(first, first + SLOTS);
  }

  // `desk` and `sent` are lists of a letter and its value. An LED that stays dark has no `universe`.
  // With `channels: none` it has no `desk`, and its address is that of its fixture's controls, if there are any.
  describe(led) {
    const fixture = this.fixtureOf(led);
    const own = led - fixture.start;
    const firstByte = fixture.firstByte + own * fixture.order.length;
    const sent = [..."rgbw"]
      .filter((color) => fixture.order.includes(color))
      .map((color) => [color, this.wire[firstByte + fixture.order.indexOf(color)]]);
    const place = { fixture, output: this.outputs[fixture.output], number: fixture.first_led + own, sent };
    const address = this.addresses[led];
    if (fixture.channels === "none" && fixture.controls) {
      const { universe, channel, channels } = fixture.controls;
      const controlLevels = this.levelsOf(universe).subarray(channel - 1, channel - 1 + channels.length);
      return { ...place, universe, channel, width: channels.length, controlLevels };
    }
    if (address === NO_ADDRESS) return place;

    const universe = Math.floor(address / SLOTS);
    const offset = address % SLOTS;
    const slot = SLOTS * this.universes.indexOf(universe) + offset;
    const depth = fixture.channels.endsWith("16") ? 2 : 1;
    const letters = fixture.channels.startsWith("dimmer") ? ["dimmer"] : [...fixture.channels.replace("16", "")];
    const desk = letters.map((letter, index) => {
      const bytes = this.levels.subarray(slot + index * depth, slot + (index + 1) * depth);
      return [letter, bytes.reduce((value, byte) => 256 * value + byte, 0)];
    });
    return { ...place, universe, channel: offset + 1, width: letters.length * depth, desk };
  }

  // The LED for whose offset from the point `cost` is least, or null if it is nowhere finite.
  best(x, y, cost) {
    let found = null;
    let least = Infinity;
    for (let led = 0; led < this.count; led++) {
      const own = this.isPlaced(led) ? cost(this.x(led) - x, this.y(led) - y) : Infinity;
      if (own < least) [found, least] = [led, own];
    }
    return found;
  }

  #box(start, stop) {
    const box = { left: Infinity, top: Infinity, right: -Infinity, bottom: -Infinity };
    for (let led = start; led < stop; led++) {
      if (!this.isPlaced(led)) continue;
      box.left = Math.min(box.left, this.x(led));
      box.right = Math.max(box.right, this.x(led));
      box.top = Math.min(box.top, this.y(led));
      box.bottom = Math.max(box.bottom, this.y(led));
    }
    return box.left <= box.right ? box : null;
  }

  #usualDistance() {
    const distances = [];
    const stride = Math.ceil(this.count / 2000);
    for (let led = 1; led < this.count; led += stride) {
      const distance = Math.hypot(this.x(led) - this.x(led - 1), this.y(led) - this.y(led - 1));
      if (distance > 0) distances.push(distance);
    }
    return distances.sort((a, b) => a - b)[Math.floor(distances.length / 4)] ?? 1;
  }
}
