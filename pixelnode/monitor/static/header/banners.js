// The two things that nobody may miss: a lost connection, and an override of the desk.

import { byId, setText } from "../shared/dom.js";
import { lookText } from "../shared/looks.js";
import { duration, percent } from "../shared/words.js";

const TROUBLES = {
  lost: ["Connection lost", "The node may still be running the show. This page is out of date and keeps trying."],
  full: ["Too many pages open", "Close this node's page on another screen, and this one will connect."],
  frozen: ["Node not answering", "Its frame loop has stopped, so the LEDs stand still. If this lasts, restart the node."],
};
const SOLID_HINT = "Any other colour on the rig means that the patch's order is wrong.";
const PATTERNS = {
  order: ["Colour order test", "Each fixture should start with 1 red, 2 green and 3 blue, then 4 white if it is RGBW."],
  count: ["Pixel count test", "A fixture's first LED is green and its last red; each 10th is blue and each 100th white."],
  universes: ["Universe test", "Each universe has its own colour and starts with a white pixel."],
  red: ["Red test", SOLID_HINT],
  green: ["Green test", SOLID_HINT],
  blue: ["Blue test", SOLID_HINT],
  white: ["White test", "An LED that is tinted has lost a colour, or lacks power."],
  identify: ["Identify", "The fixture flashes."],
  walk: ["One LED", "It alone is lit."],
  locate: ["Locate", "A desk has asked this node to flash."],
};

// `state` is live, or one of TROUBLES.
export function showConnection(state) {
  const [title, text] = TROUBLES[state] ?? ["", ""];
  document.body.classList.toggle("live", !title);
  byId("offline").hidden = !title;
  setText(byId("offline-title"), title);
  setText(byId("offline-text"), text);
  byId("connection").className = `tag ${title ? "error" : "good"}`;
  setText(byId("connection"), title ? "Offline" : "Live");
}

export function showOverride(override) {
  const [title, text] = describe(override);
  byId("override").hidden = !title;
  byId("override").classList.toggle("blackout", override.blackout);
  setText(byId("override-title"), title);
  setText(byId("override-text"), text);
}

function describe({ blackout, pattern, master, guided, scene }) {
  if (blackout) return ["Blackout", "Every LED is dark until you release it."];
  if (guided) return ["Guided step", "The patch editor has the LEDs. The desk returns when that is over."];
  if (pattern) {
    const [title, hint] = PATTERNS[pattern.name] ?? [pattern.name, ""];
    const which = pattern.led === undefined ? hint : `LED ${pattern.led} is lit.`;
    return [
      pattern.subject ? `${title}: ${pattern.subject}` : title,
      `${which} The desk returns in ${duration(pattern.seconds_left)}.`,
    ];
  }
  if (scene?.why === "play" && !scene.is_saved) {
    const dimmed = master < 1 ? ` The master is at ${percent(master)}.` : "";
    return [`${scene.keys.effect ? "Effect" : "Colour"}: ${lookText(scene.keys)}`, `It has the LEDs until you release it.${dimmed}`];
  }
  if (scene?.why === "play") return [`Scene: ${scene.name}`, "The desk's pixels return when you release it."];
  return master < 1 ? [`Master at ${percent(master)}`, "The desk is dimmed until you release it."] : ["", ""];
}
