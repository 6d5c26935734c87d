// The grid of one universe's 512 channels.

import { byId, element, setOptions } from "../shared/dom.js";
import { SLOTS } from "../shared/rig.js";

const REDRAW_MS = 150; // numbers that change faster cannot be read

export class ChannelGrid {
  #select = byId("universe");
  #cells = Array.from({ length: SLOTS }, (_, offset) => element("li", { value: offset + 1 }, "0"));
  #shown = new Uint8Array(SLOTS);
  #rig = null;
  #pixel = null;
  #isInSight = false;
  #drawnMs = 0;

  constructor() {
    byId("channels").append(...this.#cells);
    this.#select.addEventListener("change", () => this.#showUniverse(this.#select.value));
    new IntersectionObserver((entries) => {
      this.#isInSight = entries.at(-1).isIntersecting;
    }).observe(byId("channels"));
  }

  setRig(rig) {
    this.#rig = rig;
    this.#pixel = null;
    byId("channels-panel").hidden = !rig.universes.length;
    setOptions(this.#select, rig.universes, (universe) => `Universe ${universe}`);
    this.#showUniverse(this.#select.value);
  }

  goTo(universe) {
    if (!this.#rig) return;
    this.#showUniverse(universe);
    this.#select.focus({ preventScroll: true });
    byId("channels-panel").scrollIntoView();
  }

  followPixel(pixel) {
    this.#pixel = pixel;
    this.#showUniverse(pixel.universe ?? this.#select.value);
  }

  showFrame() {
    if (this.#isInSight && performance.now() - this.#drawnMs > REDRAW_MS) this.#draw();
  }

  #showUniverse(universe) {
    this.#select.value = universe;
    const { channel = 0, width = 0 } = this.#pixel?.universe === Number(universe) ? this.#pixel : {};
    for (const cell of this.#cells) {
      cell.classList.toggle("pointed", cell.value >= channel && cell.value < channel + width);
    }
    this.#draw();
  }

  #draw() {
    this.#drawnMs = performance.now();
    this.#rig?.levelsOf(Number(this.#select.value)).forEach((level, offset) => {
      if (level === this.#shown[offset]) return;
      this.#shown[offset] = level;
      this.#cells[offset].firstChild.data = level;
      this.#cells[offset].style.setProperty("--level", `${level / 2.55}%`);
    });
  }
}
