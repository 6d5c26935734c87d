// The draft on its stage, where fixtures are chosen and moved by mouse, finger or keyboard.

import { byId, fitCanvas } from "../shared/dom.js";
import { Rig } from "../shared/rig.js";
import { View } from "../stage/view.js";
import { fromBase64 } from "./files.js";
import { drawPlan } from "./plan-drawing.js";
import { valueAt } from "./schema.js";

const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const LONG_STEP = 10;
const ZOOM_STEP = 1.6;
const REACH = 12; // CSS pixels around a fixture that still pick it
const ROOM = 0.06; // of the rig's size, to drag into

export class Plan {
  #draft;
  #outline;
  #canvas = byId("plan-canvas");
  #preview = null;
  #view = null;
  #shift = [0, 0];
  #wasMoved = false;
  #isDragging = false;

  constructor(draft, outline) {
    this.#draft = draft;
    this.#outline = outline;
    new ResizeObserver(() => this.#draw()).observe(this.#canvas);
    this.#listenForDragging();
    byId("plan").addEventListener("keydown", (event) => {
      if (!(event.key in ARROWS) || !this.#chosen().length) return;
      event.preventDefault();
      this.#move(ARROWS[event.key].map((step) => step * (event.shiftKey ? LONG_STEP : 1)));
    });
    for (const [id, factor] of [["plan-in", ZOOM_STEP], ["plan-out", 1 / ZOOM_STEP]]) {
      byId(id).addEventListener("click", () => {
        this.#view?.zoomBy(factor);
        this.#draw();
      });
    }
  }

  show() {
    const preview = this.#draft.lastGood;
    if (preview && preview !== this.#preview) {
      const rig = new Rig(preview.layout, fromBase64(preview.points));
      const old = this.#view?.rig.box;
      // The same text is previewed again at any moment, for example after each reload of the node.
      const isSameText = preview.text === this.#preview?.text;
      // The stage must hold still while fixtures are moved about on it.
      if ((this.#wasMoved || isSameText) && contains(old, rig.box)) this.#view.rig = Object.assign(rig, { box: old });
      else this.#view = new View(Object.assign(rig, { box: withRoom(rig) }));
      this.#preview = preview;
      this.#wasMoved = false;
      // A dropped fixture is drawn shifted until the text with its new position arrives.
      if (!isSameText && !this.#isDragging) this.#shift = [0, 0];
    }
    this.#draw();
  }

  #draw() {
    const canvas = this.#canvas;
    if (!this.#view || !canvas.clientWidth) return;
    const ratio = fitCanvas(canvas);
    this.#view.resize(canvas.width, canvas.height, ratio);
    drawPlan(canvas.getContext("2d"), this.#view, this.#chosen(), this.#shift);
    // Until a fixture is chosen, a finger on the stage scrolls the page.
    byId("plan").classList.toggle("holding", this.#chosen().length > 0 || this.#view.isZoomed);
  }

  // Several, if the fixture is repeated. None while the drawing is that of an older text.
  #chosen() {
    const [, output, , item] = this.#outline.path;
    if (!this.#view || this.#preview !== this.#draft.preview) return [];
    return this.#view.rig.fixtures.filter((each) => each.box && each.output === output && each.item === item);
  }

  #fixtureAt(event) {
    const view = this.#view;
    const { left, top } = this.#canvas.getBoundingClientRect();
    const [x, y] = view.toStage((event.clientX - left) * view.ratio, (event.clientY - top) * view.ratio);
    const reach = Math.max((REACH * view.ratio) / view.scale, view.rig.pitch / 2);
    const led = view.rig.best(x, y, (dx, dy) => (Math.hypot(dx, dy) < reach ? Math.hypot(dx, dy) : Infinity));
    if (led !== null) return view.rig.fixtureOf(led);
    return view.rig.fixtures.findLast(({ box }) => box && contains(box, { left: x, right: x, top: y, bottom: y }));
  }

  #listenForDragging() {
    let press = null;
    const on = (type, handle) => this.#canvas.addEventListener(type, (event) => this.#view && handle(event));
    on("pointerdown", (event) => {
      const fixture = this.#preview === this.#draft.preview ? this.#fixtureAt(event) : null;
      press = { x: event.clientX, y: event.clientY, fixture };
      this.#isDragging = Boolean(fixture);
      this.#shift = [0, 0];
      this.#canvas.setPointerCapture(event.pointerId);
      if (fixture) this.#outline.choose(["outputs", fixture.output, "fixtures", fixture.item]);
    });
    on("pointermove", (event) => {
      if (!press) return;
      const { ratio, scale } = this.#view;
      const moved = [event.clientX - press.x, event.clientY - press.y].map((distance) => distance * ratio);
      if (!press.fixture) {
        this.#view.panBy(...moved);
        press = { x: event.clientX, y: event.clientY };
      } else if (Math.hypot(...moved) > 4 * ratio) {
        this.#shift = moved.map((distance) => Math.round(distance / scale));
      }
      this.#draw();
    });
    on("pointerup", () => {
      if (press?.fixture && this.#shift.some(Boolean)) this.#move(this.#shift);
      press = null;
      this.#isDragging = false;
    });
    on("pointercancel", () => {
      [press, this.#shift] = [null, [0, 0]];
      this.#isDragging = false;
      this.#draw();
    });
  }

  #move([right, down]) {
    const path = [...this.#outline.path, "position"];
    const edits = () => {
      const typed = valueAt(this.#draft.preview.document, path);
      const { left, top } = this.#chosen()[0].box;
      const [x, y] = typed ? [typed.x ?? 0, typed.y ?? 0] : [left, top];
      const to = (from, step) => Math.round(100 * (Number(from) + step)) / 100;
      return [
        { action: "set", path: [...path, "x"], value: to(x, right) },
        { action: "set", path: [...path, "y"], value: to(y, down) },
      ];
    };
    this.#draft.edit(edits, { then: () => (this.#wasMoved = true) });
  }
}

const contains = (outer, inner) =>
  outer.left <= inner.left && inner.right <= outer.right && outer.top <= inner.top && inner.bottom <= outer.bottom;

function withRoom({ box, pitch }) {
  const size = Math.max(box.right - box.left, box.bottom - box.top);
  const room = ROOM * size + pitch;
  const height = Math.max(room, (size / 4 - (box.bottom - box.top)) / 2);
  return { left: box.left - room, right: box.right + room, top: box.top - height, bottom: box.bottom + height };
}
