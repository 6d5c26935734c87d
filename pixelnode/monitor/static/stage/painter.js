// Paints the LEDs. It writes straight into an image, as a canvas call for each LED would be too slow
// for a large rig.

const DARK = 0x332a24; // an unlit LED, as the image holds it: blue, green, red
const DOT_SHARE = 0.8; // of the distance between LEDs
const FEW_LEDS = 5000;
const GLOW_SHRINK = 8;
// An LED's light is proportional to its value and a screen's is not, so low values need lifting.
const SCREEN_LEVEL = Uint8Array.from({ length: 511 }, (_, value) => 255 * Math.min(1, value / 255) ** 0.6);

export class Painter {
  constructor(canvas, glow) {
    this.context = canvas.getContext("2d");
    this.glow = glow.getContext("2d");
  }

  // Works out each LED's place in the image. Call whenever the view changes.
  arrange(view) {
    const { rig, width, height } = view;
    const smallest = rig.count < FEW_LEDS ? Math.round(2 * view.ratio) : 1;
    const size = Math.max(smallest, Math.floor(view.pitch < 4 ? view.pitch : DOT_SHARE * view.pitch));
    // A border of one dot around the image spares the loop any clipping.
    const stride = width + 2 * size;
    if (this.image?.width !== stride || this.image.height !== height + 2 * size) {
      this.image = new ImageData(stride, height + 2 * size);
    }
    this.pixels = new Uint32Array(this.image.data.buffer).fill(0);
    this.rig = rig;
    this.size = size;
    this.overlaps = size > view.pitch;
    [this.offsets, this.alphas] = dot(size, stride);
    this.corners = new Int32Array(rig.count);
    const project = view.projection();
    const shift = Math.ceil(size / 2);
    for (let led = 0; led < rig.count; led++) {
      const [x, y] = project(rig.x(led), rig.y(led));
      const isShown = x + shift >= 0 && y + shift >= 0 && x + shift <= width + size && y + shift <= height + size;
      this.corners[led] = isShown ? (y + shift) * stride + x + shift : -1;
    }
    this.glow.canvas.width = Math.ceil(width / view.ratio / GLOW_SHRINK);
    this.glow.canvas.height = Math.ceil(height / view.ratio / GLOW_SHRINK);
  }

  paint() {
    const { context, glow } = this;
    this.#stamp(false);
    if (this.overlaps) this.#stamp(true); // or dark neighbours would hide a single lit LED
    context.putImageData(this.image, -this.size, -this.size);
    glow.globalCompositeOperation = "copy";
    glow.imageSmoothingQuality = "medium";
    glow.drawImage(context.canvas, 0, 0, glow.canvas.width, glow.canvas.height);
  }

  #stamp(litOnly) {
    const { pixels, corners, offsets, alphas } = this;
    const { wire, fixtures } = this.rig;
    for (const { order, start, leds, firstByte } of fixtures) {
      const [r, g, b, w] = [..."rgbw"].map((color) => order.indexOf(color));
      for (let led = start, byte = firstByte; led < start + leds; led++, byte += order.length) {
        const corner = corners[led];
        if (corner < 0) continue;
        const white = w < 0 ? 0 : wire[byte + w];
        const color = screenColor(wire[byte + r] + white, wire[byte + g] + white, wire[byte + b] + white);
        if (litOnly && color === DARK) continue;
        for (let index = 0; index < offsets.length; index++) pixels[corner + offsets[index]] = alphas[index] | color;
      }
    }
  }
}

// The grey of an unlit LED fades out as it brightens, so that a dim LED is never darker than that.
function screenColor(red, green, blue) {
  const unlit = 1 - SCREEN_LEVEL[Math.max(red, green, blue)] / 255;
  return (
    (SCREEN_LEVEL[red] + unlit * (DARK & 255)) |
    ((SCREEN_LEVEL[green] + unlit * ((DARK >> 8) & 255)) << 8) |
    ((SCREEN_LEVEL[blue] + unlit * (DARK >> 16)) << 16)
  );
}

// The pixels of one LED: a disc with a smooth edge, or a square when it is tiny.
function dot(size, stride) {
  const offsets = [];
  const alphas = [];
  for (let y = 0; y < size; y++) {
    for (let x = 0; x < size; x++) {
      const inside = size < 4 ? 1 : size / 2 + 0.5 - Math.hypot(x + 0.5 - size / 2, y + 0.5 - size / 2);
      if (inside <= 0) continue;
      offsets.push(y * stride + x);
      alphas.push((255 * Math.min(1, inside)) << 24);
    }
  }
  return [Int32Array.from(offsets), Int32Array.from(alphas)];
}
