// A card for each output and each power supply.

import { byId, element, update } from "../shared/dom.js";
import { amps, counted, percent, whole, withCode } from "../shared/words.js";

export function showOutputs(status) {
  update(byId("outputs"), [...status.outputs.map(outputCard), ...status.supplies.map(supplyCard)]);
}

const ends = (...parts) => element("p", { class: "ends" }, ...parts);
const span = (className, text) => element("span", { class: className }, text);

function state(output) {
  if (output.fault) return span("tag error", "Fault");
  return output.trouble ? span("tag warning", "Not reached") : span("tag good", `${whole(output.fps)} fps`);
}

function outputCard(output) {
  const facts = [output.place ?? output.bus, `${whole(output.leds)} × ${output.chip}`];
  if (output.max_fps) facts.push(`up to ${whole(Math.floor(output.max_fps))} fps`);
  return element(
    "li",
    {},
    ends(
      element("strong", {}, output.name),
      state(output),
    ),
    element("p", { class: "quiet" }, facts.join(" · ")),
    output.fault && element("p", { class: "error" }, output.fault),
    output.trouble && element("p", { class: "warning" }, ...withCode(output.trouble)),
    output.faults > 0 && element("p", { class: "warning" }, `${counted(output.faults, "fault")} since the start`),
    ...load(output),
  );
}

function supplyCard(supply) {
  return element("li", {}, ends(element("strong", {}, supply.name), span("quiet", "power supply")), ...load(supply));
}

function load({ amps: now, max_amps: limit, peak_amps: peak, limiter_scale: scale }) {
  const isLimited = scale < 0.995;
  const bar = { class: isLimited ? "warning" : "info", max: (limit ?? peak) || 1, value: now, "aria-label": "Current" };
  return [
    element("progress", bar),
    ends(
      element("span", {}, limit ? `${amps(now)} of ${limit} A` : `${amps(now)}, no limit`),
      isLimited ? span("warning", `dimmed to ${percent(scale)}`) : span("quiet", `${amps(peak)} at full white`),
    ),
  ];
}
