// Mouse, finger and keyboard on the stage.

import { byId } from "../shared/dom.js";

const ZOOM_STEP = 1.6;
const REACH = 24; // CSS pixels from the pointer to an LED that it still picks
const DRAG = 5;
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

export function listenForPointing(stage) {
  const on = (target, type, handle) => target.addEventListener(type, (event) => stage.view && handle(event));
  let press = null;

  on(stage.element, "pointerdown", (event) => {
    press = { x: event.clientX, y: event.clientY, hasMoved: false };
    stage.element.setPointerCapture(event.pointerId);
  });
  on(stage.element, "pointermove", (event) => {
    if (!press) return stage.hover(ledAt(stage, event));
    const [x, y] = [event.clientX - press.x, event.clientY - press.y];
    if (!stage.view.isZoomed || (!press.hasMoved && Math.hypot(x, y) < DRAG)) return;
    press = { x: event.clientX, y: event.clientY, hasMoved: true };
    stage.view.panBy(x * stage.view.ratio, y * stage.view.ratio);
    stage.viewChanged();
  });
  on(stage.element, "pointerup", (event) => {
    if (press && !press.hasMoved) stage.choose(ledAt(stage, event));
    press = null;
  });
  on(stage.element, "pointercancel", () => (press = null));
  on(stage.element, "pointerleave", () => stage.hover(null));
  on(stage.element, "wheel", (event) => {
    if (!event.ctrlKey) return; // a plain wheel scrolls the page; a trackpad's pinch comes with Ctrl
    event.preventDefault();
    stage.view.zoomBy(ZOOM_STEP ** Math.max(-1, Math.min(1, -event.deltaY / 50)), stagePoint(stage, event));
    stage.viewChanged();
  });
  on(stage.element, "keydown", (event) => {
    if (!(event.ctrlKey || event.metaKey || event.altKey) && obeyKey(stage, event.key)) event.preventDefault();
  });
  on(byId("zoom-in"), "click", () => zoom(stage, ZOOM_STEP));
  on(byId("zoom-out"), "click", () => zoom(stage, 1 / ZOOM_STEP));
  on(byId("zoom-fit"), "click", () => zoom(stage, 0));
}

function stagePoint({ element, view }, event) {
  const { left, top } = element.getBoundingClientRect();
  return view.toStage((event.clientX - left) * view.ratio, (event.clientY - top) * view.ratio);
}

function ledAt(stage, event) {
  const { rig, ratio, scale } = stage.view;
  const reach = Math.max((REACH * ratio) / scale, rig.pitch);
  return rig.best(...stagePoint(stage, event), (x, y) => (x * x + y * y < reach * reach ? x * x + y * y : Infinity));
}

function zoom(stage, factor) {
  const { view, chosen } = stage;
  view.zoomBy(factor, chosen === null ? undefined : [view.rig.x(chosen), view.rig.y(chosen)]);
  stage.viewChanged();
}

// Returns whether the key means anything here.
function obeyKey(stage, key) {
  const { rig } = stage.view;
  const from = stage.pointed;
  const step = { PageUp: -1, PageDown: 1 }[key];
  const factor = { "+": ZOOM_STEP, "=": ZOOM_STEP, "-": 1 / ZOOM_STEP, 0: 0 }[key];
  if (factor !== undefined) zoom(stage, factor);
  else if (key === "Escape") stage.choose(null);
  else if (!(step || key in ARROWS)) return false;
  else if (from === null) stage.choose(firstOf(rig, rig.fixtures.find((fixture) => fixture.box)));
  else stage.choose((step ? inNextFixture(rig, from, step) : neighbour(rig, from, ARROWS[key])) ?? from);
  return true;
}

// Straying sideways costs more than going far, so that a row of a matrix is followed to its end.
function neighbour(rig, led, [towardsX, towardsY]) {
  return rig.best(rig.x(led), rig.y(led), (x, y) => {
    const ahead = x * towardsX + y * towardsY;
    return ahead > 0.05 * rig.pitch ? ahead + 3 * Math.abs(x * towardsY + y * towardsX) : Infinity;
  });
}

function inNextFixture(rig, led, step) {
  const placed = rig.fixtures.filter((fixture) => fixture.box);
  return firstOf(rig, placed.at((placed.indexOf(rig.fixtureOf(led)) + step) % placed.length));
}

function firstOf(rig, fixture) {
  if (!fixture) return null;
  let led = fixture.start;
  while (!rig.isPlaced(led)) led++;
  return led;
}
