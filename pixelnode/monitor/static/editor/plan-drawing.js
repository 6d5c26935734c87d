// Draws the draft's fixtures: each output in a colour, with the wire that runs from LED to LED.

import { themeColor } from "../shared/dom.js";
import { drawMarks, placeNames } from "../stage/marks.js";

const COLORS = ["#6cb4ff", "#ffb454", "#5fdc9a", "#e58cff", "#ff8a8f", "#5fe0e6"];
const ROUND_DOTS_UP_TO = 6000;

// The fixtures in `chosen` are framed, and drawn further by `shift`.
export function drawPlan(context, view, chosen, shift) {
  drawMarks(context, view, placeNames(context, view), null);
  const project = view.projection();
  for (const fixture of view.rig.fixtures.filter((each) => each.box)) {
    const isChosen = chosen.includes(fixture);
    const [dx, dy] = isChosen ? shift : [0, 0];
    const shifted = (x, y) => project(x + dx, y + dy);
    context.fillStyle = context.strokeStyle = COLORS[fixture.output % COLORS.length];
    drawFixture(context, view, fixture, shifted);
    if (isChosen) drawFrame(context, view, fixture.box, shifted);
  }
}

function drawFixture(context, { rig, pitch, ratio }, { start, leds }, project) {
  const points = [];
  for (let led = start; led < start + leds; led++) if (rig.isPlaced(led)) points.push(project(rig.x(led), rig.y(led)));
  const radius = Math.max(0.5 * ratio, 0.26 * pitch);
  const isDetailed = rig.count <= ROUND_DOTS_UP_TO;
  context.lineWidth = ratio;
  if (isDetailed) {
    context.globalAlpha = 0.55;
    context.beginPath();
    for (const point of points) context.lineTo(...point);
    context.stroke();
    context.globalAlpha = 1;
  }
  for (const [x, y] of points) {
    if (isDetailed) circle(context, x, y, radius).fill();
    else context.fillRect(x - radius, y - radius, 2 * radius, 2 * radius);
  }
  context.strokeStyle = themeColor("text");
  context.lineWidth = 1.5 * ratio;
  circle(context, ...points[0], radius + 2.5 * ratio).stroke();
}

function circle(context, x, y, radius) {
  context.beginPath();
  context.arc(x, y, radius, 0, 2 * Math.PI);
  return context;
}

function drawFrame(context, { pitch, ratio }, box, project) {
  const margin = Math.max(0.5 * pitch, 3 * ratio);
  const [left, top] = project(box.left, box.top);
  const [right, bottom] = project(box.right, box.bottom);
  context.fillStyle = "#ffffff1c";
  context.fillRect(left - margin, top - margin, right - left + 2 * margin, bottom - top + 2 * margin);
}
