// @ts-check
// The Back up and Restore buttons. Both views have them, as the patch is made in one and the scenes in the other.

import { patchChanged } from "../header/views.js";
import { post, put } from "../shared/api.js";
import { element } from "../shared/dom.js";
import { sentence, withCode } from "../shared/words.js";
import { refreshUnusedFiles } from "./unused-files.js";

/** @typedef {(level: string, ...sentences: string[]) => void} Say */

export function listenForBackups() {
  for (const block of document.querySelectorAll(".backup")) {
    const [backUpButton, restoreButton] = block.querySelectorAll("button");
    const chooser = /** @type {HTMLInputElement} */ (block.querySelector("input"));
    const outcome = /** @type {HTMLElement} */ (block.querySelector("[role=status]"));
    /** @type {Say} */
    const say = (level, ...sentences) => {
      const text = sentences.map(sentence).join("\n");
      outcome.replaceChildren(element("span", { class: level }, ...withCode(text)));
      // The Patch view's panel scrolls, and a long message would end below its edge.
      outcome.scrollIntoView({ block: "nearest" });
    };
    backUpButton.addEventListener("click", () => backUp(say));
    restoreButton.addEventListener("click", () => chooser.click());
    chooser.addEventListener("change", () => {
      const file = chooser.files?.[0];
      chooser.value = "";
      if (file) restore(file, say);
    });
    document.addEventListener("access", (event) => {
      block.toggleAttribute("hidden", !(/** @type {CustomEvent} */ (event).detail.can_edit));
    });
  }
}

/**
 * The browser downloads the zip by itself from a link, so that it never holds the whole file in memory.
 * @param {Say} say
 */
async function backUp(say) {
  try {
    /** @type {{name: string, ticket: string, warnings: string[]}} */
    const { name, ticket, warnings } = await post("editor/backup-link");
    element("a", { href: `api/backup?ticket=${ticket}`, download: name }).click();
    const started = `Your browser is saving ${name}. It has the show as it is saved on the node`;
    say(warnings.length ? "warning" : "good", started, ...warnings);
  } catch (error) {
    say("error", "No backup was made", /** @type {Error} */ (error).message);
  }
}

/**
 * @param {File} file
 * @param {Say} say
 */
async function restore(file, say) {
  const question = `Replace this node's show with "${file.name}"? The present patch and scenes stay on the card.`;
  if (!confirm(question)) return;
  say("quiet", "Restoring. The old show plays on until the backup has been checked");
  try {
    /** @type {{warnings: string[], setup: string[]}} */
    const { warnings, setup } = await put("backup", file);
    const notes = [...warnings, ...setup];
    say(notes.length ? "warning" : "good", "The backup is restored, and runs", ...notes);
  } catch (thrown) {
    const error = /** @type {Error & {answer?: {waiting?: string, warnings: string[]}}} */ (thrown);
    if (error.answer?.waiting) {
      say("warning", "The backup's files are on the node", error.message, ...error.answer.warnings);
      // The node has not reloaded, so nothing else tells the two views of the waiting patch.
      refreshUnusedFiles();
      patchChanged();
    } else {
      say("error", "Nothing was restored", error.message);
    }
  }
}
