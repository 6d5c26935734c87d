// The picture of the rig: its canvases, its zoom, and which LED is pointed at.

import { byId, fitCanvas } from "../shared/dom.js";
import { drawMarks, placeNames } from "./marks.js";
import { Painter } from "./painter.js";
import { View } from "./view.js";

export class Stage {
  element = byId("stage");
  view = null;
  chosen = null; // by a click, a tap or a key
  #hovered = null;
  #names = [];
  #painter = new Painter(byId("leds"), byId("glow"));
  #marks = byId("marks").getContext("2d");

  // `onPoint` is called whenever `pointed` may have changed, and `onChoose` with each chosen LED.
  constructor(onPoint, onChoose) {
    this.onPoint = onPoint;
    this.onChoose = onChoose;
    new ResizeObserver(() => this.view && this.#resize()).observe(this.element);
  }

  get pointed() {
    return this.#hovered ?? this.chosen;
  }

  setRig(rig) {
    const { left, top, right, bottom } = rig.box;
    const spare = 6 * rig.pitch;
    this.element.style.setProperty("--shape", (right - left + spare) / (bottom - top + spare));
    if (this.view && JSON.stringify(this.view.rig.box) === JSON.stringify(rig.box)) this.view.rig = rig;
    else this.view = new View(rig);
    this.#hovered = null;
    if (this.chosen !== null && !rig.isPlaced(this.chosen)) this.chosen = null;
    this.#resize();
  }

  paint() {
    this.#painter.paint();
  }

  hover(led) {
    if (led === this.#hovered) return;
    this.#hovered = led;
    this.#mark();
  }

  choose(led) {
    const { view } = this;
    this.chosen = led;
    this.#hovered = null;
    if (led !== null && view.reveal(view.rig.x(led), view.rig.y(led))) this.viewChanged();
    else this.#mark();
    if (led !== null) this.onChoose(led);
  }

  viewChanged() {
    this.element.classList.toggle("zoomed", this.view.isZoomed);
    this.#painter.arrange(this.view);
    this.#names = placeNames(this.#marks, this.view);
    this.paint();
    this.#mark();
  }

  #resize() {
    const canvas = byId("leds");
    const ratio = fitCanvas(canvas);
    fitCanvas(this.#marks.canvas);
    this.view.resize(canvas.width, canvas.height, ratio);
    this.viewChanged();
  }

  #mark() {
    drawMarks(this.#marks, this.view, this.#names, this.pointed);
    this.onPoint();
  }
}
