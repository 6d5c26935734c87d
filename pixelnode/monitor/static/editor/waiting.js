// @ts-check
// The notice about a patch that waits for the Pi to be set up.

import { post } from "../shared/api.js";
import { element } from "../shared/dom.js";
import { sentence } from "../shared/words.js";
import { button, paragraph, say } from "./dialog.js";

/** @typedef {import("./draft.js").Draft} Draft */

const WAITS = "A changed patch waits for the Pi to be set up, and the old patch still runs.";
const CURRENT =
  "To start it, run `make install` on the Pi again (or `make deploy`), and reboot if that says so. " +
  "Until then, your scenes and edits go into both patches.";
const OUTDATED =
  "The saved patch has been edited by hand since, so `make install` will not start the waiting one. " +
  "To use it, open it and apply it again.";

const notice = /** @type {HTMLElement} */ (document.getElementById("waiting"));
let shownText = "";

/**
 * @param {Draft} draft
 * @param {{waiting: string | null, is_waiting_current: boolean, waiting_obstacles: string[]}} saved
 */
export function showWaiting(draft, saved) {
  const advice = saved.is_waiting_current ? CURRENT : OUTDATED;
  const reason = saved.waiting_obstacles.length ? ` The reason: ${saved.waiting_obstacles.join("; ")}.` : "";
  const text = saved.waiting === null ? "" : `${WAITS}${reason}\n${advice}`;
  if (text === shownText) return; // new buttons would lose a click that is under way
  shownText = text;
  const open = button("Open the waiting patch", () => draft.open("waiting"));
  const discard = button("Discard the waiting patch", () => discardWaiting(draft));
  notice.replaceChildren(...(text ? [element("div", { class: "warning" }, paragraph(text), open, discard)] : []));
}

/** @param {Draft} draft */
async function discardWaiting(draft) {
  try {
    /** @type {{warnings: string[]}} */
    const { warnings } = await post("editor/discard-waiting");
    say("info", warnings.map(sentence).join("\n"));
  } catch (error) {
    say("error", sentence(/** @type {Error} */ (error).message));
  }
  await draft.load();
}
