// Which part of the stage the canvas shows. All sizes are in the canvas's own pixels.

// In CSS pixels. The top margin has room for a fixture's name.
const SIDE_MARGIN = 6;
const TOP_MARGIN = 20;
const WIDEST_FITTED_PITCH = 36;
const WIDEST_PITCH = 72;

export class View {
  #zoom = 1;

  constructor(rig) {
    this.rig = rig;
    this.fit();
  }

  get isZoomed() {
    return this.#zoom > 1;
  }

  // A whole number of pixels from LED to LED keeps a matrix free of moiré.
  get pitch() {
    const pitch = this.#fittedPitch() * this.#zoom;
    return pitch >= 2 ? Math.floor(pitch) : pitch;
  }

  get scale() {
    return this.pitch / this.rig.pitch;
  }

  resize(width, height, ratio) {
    Object.assign(this, { width, height, ratio });
  }

  fit() {
    const { left, top, right, bottom } = this.rig.box;
    this.#zoom = 1;
    this.centre = [(left + right) / 2, (top + bottom) / 2];
  }

  // A function, so that a loop over all LEDs works out the scale once.
  projection() {
    const scale = this.scale;
    const left = Math.round(this.width / 2 - this.centre[0] * scale);
    const top = Math.round(this.height / 2 - this.centre[1] * scale);
    return (x, y) => [Math.round(left + x * scale), Math.round(top + y * scale)];
  }

  toStage(x, y) {
    return [this.centre[0] + (x - this.width / 2) / this.scale, this.centre[1] + (y - this.height / 2) / this.scale];
  }

  // The stage point `fixed` stays where it is on the canvas.
  zoomBy(factor, fixed = this.centre) {
    const before = this.scale;
    this.#zoom = Math.min(this.#zoom * factor, (WIDEST_PITCH * this.ratio) / this.#fittedPitch());
    if (this.#zoom <= 1.001) return this.fit();
    const [x, y] = fixed.map((value, axis) => value + ((this.centre[axis] - value) * before) / this.scale);
    this.#centreOn(x, y);
  }

  panBy(x, y) {
    if (this.isZoomed) this.#centreOn(this.centre[0] - x / this.scale, this.centre[1] - y / this.scale);
  }

  // Returns whether the view had to move.
  reveal(x, y) {
    const [column, row] = this.projection()(x, y);
    const isInside = column > 0 && column < this.width && row > 0 && row < this.height;
    if (!isInside) this.#centreOn(x, y);
    return !isInside;
  }

  #centreOn(x, y) {
    const { left, top, right, bottom } = this.rig.box;
    this.centre = [Math.min(Math.max(x, left), right), Math.min(Math.max(y, top), bottom)];
  }

  #fittedPitch() {
    const { box, pitch } = this.rig;
    const room = (size, margin) => Math.max(1, size - 2 * margin * this.ratio);
    return Math.min(
      room(this.width, SIDE_MARGIN) / ((box.right - box.left) / pitch + 1),
      room(this.height, TOP_MARGIN) / ((box.bottom - box.top) / pitch + 1),
      WIDEST_FITTED_PITCH * this.ratio,
    );
  }
}
