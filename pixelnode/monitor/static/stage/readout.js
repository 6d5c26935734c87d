// What is known about the LED that is pointed at.

import { byId, element, setText, term, update } from "../shared/dom.js";
import { lookText } from "../shared/looks.js";
import { SLOTS } from "../shared/rig.js";
import { controlFunctions, controlsText, sourceName } from "../shared/words.js";

// `pixel` comes from Rig.describe(), or is null.
export function showPixel(pixel, status) {
  byId("stage-help").hidden = Boolean(pixel);
  update(byId("pixel"), pixel ? terms(pixel, status) : []);
}

// For screen readers: once for each choice, as the values never stand still.
export function speakPixel() {
  const parts = [...byId("pixel").querySelectorAll("dt, dd")];
  setText(byId("pixel-spoken"), parts.map((part) => part.textContent).join(", "));
}

function terms(pixel, status) {
  const place = [term("Fixture", pixel.fixture.name), term("Output", pixel.output.name), term("LED", pixel.number)];
  if (pixel.fixture.channels === "none") return [...place, ...termsWithoutChannels(pixel, status)];
  if (!pixel.desk) return [...place, term("Address", "none: the patch keeps it dark")];
  return [
    ...place,
    term("Universe", pixel.universe),
    term("Channel", channels(pixel)),
    term("Source", source(pixel, status)),
    ...(pixel.fixture.controls ? [wideTerm("Controls", controlsText(pixel.fixture.controls))] : []),
    wideTerm("From the desk", values(pixel.desk)),
    wideTerm("To the LED", values(pixel.sent)),
  ];
}

function termsWithoutChannels(pixel, status) {
  const { controls } = pixel.fixture;
  const levels = ({ name, offset, width }) => [name, ...pixel.controlLevels.subarray(offset, offset + width)].join("\u00a0");
  return [
    wideTerm("Address", controls ? "no pixel channels" : "none: only scenes light it"),
    wideTerm("Source", source(pixel, status)),
    ...(controls ? [wideTerm("Controls", controlsText(controls)), wideTerm("From the desk", controlFunctions(controls.channels).map(levels).join(", "))] : []),
    wideTerm("To the LED", values(pixel.sent)),
  ];
}

// On a phone it has a row to itself.
const wideTerm = (name, value) => Object.assign(term(name, value), { className: "wide" });

function channels({ channel, width }) {
  const last = channel + width - 1;
  if (last > SLOTS) return `${channel} to ${last - SLOTS} of the next`;
  return width === 1 ? channel : `${channel}–${last}`;
}

function source(pixel, status) {
  if (!status) return "";
  const { scene } = status.override;
  if (scene && (scene.has_all_leds || pixel.universe === undefined || scene.universes.includes(pixel.universe))) {
    return scene.is_saved ? `the scene ${scene.name}` : `this page: ${lookText(scene.keys)}`;
  }
  if (pixel.universe === undefined) return "no scene plays";
  const universe = status.universes.find((each) => each.universe === pixel.universe);
  if (!universe) return "";
  if (universe.kept_for) return element("span", { class: "warning" }, "its desk has stopped repeating it");
  if (universe.state !== "live") {
    return element("span", { class: "warning" }, universe.state === "lost" ? "signal lost" : "no data");
  }
  return universe.sources.filter((each) => each.winning).map(sourceName).join(" + ");
}

const values = (pairs) =>
  pairs.map(([name, value]) => `${name.length === 1 ? name.toUpperCase() : name} ${value}`).join("\u2002");
