// What follows from the draft: its main figures, and the addresses to enter in the desk.

import { byId, element, term, update } from "../shared/dom.js";
import { amps, controlsText, counted, whole } from "../shared/words.js";

const MOST_ROWS = 500;

export function showSheet({ leds, universes, fps, max_fps: maxFps, outputs }) {
  update(byId("draft-figures"), [
    term("LEDs", whole(leds)),
    term("Universes", whole(universes.length)),
    term("Frame rate", `${fps} fps`, element("span", { class: "quiet" }, ` of ${whole(maxFps)}`)),
    term("At full white", amps(outputs.reduce((sum, output) => sum + output.peak_amps, 0))),
  ]);
  const rows = outputs.flatMap((output) => [outputRow(output), ...output.fixtures.filter((each) => !each.skip).flatMap(fixtureRows)]);
  const rest = rows.length - MOST_ROWS;
  update(byId("sheet"), rest > 0 ? [...rows.slice(0, MOST_ROWS), wideRow(`${counted(rest, "more row")}: export them as CSV`)] : rows);
}

const wideRow = (...content) => element("tr", { class: "first" }, element("td", { colspan: 5, class: "source" }, ...content));

function outputRow({ name, place, chip, peak_amps: peak, max_amps: limit }) {
  const current = `${amps(peak)} at full white, ${limit === null ? "no limit" : `limited to ${amps(limit)}`}`;
  return wideRow(element("strong", {}, name), ` · ${[place, chip, current].filter(Boolean).join(" · ")}`);
}

function fixtureRows(fixture) {
  const { controls } = fixture;
  const row = controls && element("td", { colspan: 5, class: "source quiet" }, `Controls: ${controlsText(controls)}`);
  return [fixtureRow(fixture), ...(row ? [element("tr", {}, row)] : [])];
}

function fixtureRow({ name, leds, start, end, desk_size: [width, height], channels, mirror_of: mirrored }) {
  const address = ({ universe, channel }) => `${universe}/${channel}`;
  const size = height > 1 ? `${width} × ${height}` : whole(width);
  return element(
    "tr",
    {},
    element("td", { class: "source" }, name),
    element("td", { "data-label": "LEDs" }, whole(leds)),
    ...(start
      ? [
          element("td", { "data-label": "From" }, address(start)),
          element("td", { "data-label": "To" }, address(end)),
          element("td", { "data-label": "Desk" }, mirrored ? `as ${mirrored}` : `${size} ${channels.toUpperCase()}`),
        ]
      : [element("td", { colspan: 3, class: "quiet" }, "no pixel channels")]),
  );
}
