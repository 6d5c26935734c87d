// Draws what lies over the LEDs: the fixtures' names, and a ring around the LED that is pointed at.

import { themeColor } from "../shared/dom.js";

const FONT_PX = 11;
const MOST_NAMES = 60;

// A name stands above its fixture, and is left out where it would cover LEDs or another name.
export function placeNames(context, view) {
  const project = view.projection();
  const half = view.pitch / 2;
  const shown = [];
  for (const { name, box } of view.rig.fixtures.filter((fixture) => fixture.box && fixture.channels)) {
    const [left, top] = project(box.left, box.top);
    const [right, bottom] = project(box.right, box.bottom);
    const area = { name, left: left - half, top: top - half, right: right + half, bottom: bottom + half };
    if (overlap(area, { left: 0, top: 0, right: view.width, bottom: view.height })) shown.push(area);
  }
  if (shown.length > MOST_NAMES) return [];
  context.font = font(view);
  const names = [];
  for (const { name, left: edge, top } of shown) {
    const left = Math.max(edge + 0.2 * half, 4 * view.ratio);
    const right = left + context.measureText(name).width;
    const place = { name, left, right, top: top - (FONT_PX + 2) * view.ratio, bottom: top };
    if (![...shown, ...names].some((other) => overlap(place, other))) names.push(place);
  }
  return names;
}

export function drawMarks(context, view, names, led) {
  context.clearRect(0, 0, view.width, view.height);
  context.font = font(view);
  context.textBaseline = "top";
  context.fillStyle = themeColor("quiet");
  for (const { name, left, top } of names) context.fillText(name, left, top);
  if (led === null) return;
  const [x, y] = view.projection()(view.rig.x(led), view.rig.y(led));
  context.beginPath();
  context.arc(x, y, Math.max(0.5 * view.pitch + 2 * view.ratio, 6 * view.ratio), 0, 2 * Math.PI);
  for (const [color, width] of [["#000", 5], ["#fff", 2]]) {
    context.strokeStyle = color;
    context.lineWidth = width * view.ratio;
    context.stroke();
  }
}

const font = (view) => `${FONT_PX * view.ratio}px system-ui, sans-serif`;
const overlap = (a, b) => a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
