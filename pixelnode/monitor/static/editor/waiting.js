// @ts-check
// The notice about a patch that waits for the Pi to be set up.

import { post } from "../shared/api.js";
import { element } from "../shared/dom.js";
import { sentence } from "../shared/words.js";
import { button, paragraph, say } from "./dialog.js";

/** @typedef {import("./draft.js").Draft} Draft */

const CURRENT =
  "A changed patch waits until the Pi is set up for it: run `make install` again. " +
  "Until then it also gets your scenes, and what you apply here. " +
  "If you apply another value for a key that it changes, it is moved to `replaced/`.";
const OUTDATED =
  "A changed patch waits for the Pi to be set up, but the patch has been edited by hand since. " +
  "So `make install` leaves it alone. To use it, open it and apply it again.";

const notice = /** @type {HTMLElement} */ (document.getElementById("waiting"));
let shownText = "";

/**
 * @param {Draft} draft
 * @param {{waiting: string | null, is_waiting_current: boolean}} saved what the node said of its folder
 */
export function showWaiting(draft, saved) {
  const advice = saved.is_waiting_current ? CURRENT : OUTDATED;
  const text = saved.waiting === null ? "" : advice;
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
