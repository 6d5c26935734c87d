// @ts-check
// The scene files that no patch plays, such as those of the show before a restore. Each can be added or deleted.
// The same answer says whether a patch waits, which the Monitor view shows above the scenes.

import { get, post } from "../shared/api.js";
import { element, setText, update } from "../shared/dom.js";

/** @typedef {{file: string, bytes: number}} UnusedFile */

const panel = /** @type {HTMLElement} */ (document.getElementById("unused"));
const summary = /** @type {HTMLElement} */ (panel.querySelector("summary"));
const list = /** @type {HTMLElement} */ (panel.querySelector("ul"));
const waitingNotice = /** @type {HTMLElement} */ (document.getElementById("scenes-waiting"));

/** @param {(request: () => Promise<unknown>) => Promise<unknown>} attempt runs a request, and shows how it went */
export function listenForUnusedFiles(attempt) {
  list.addEventListener("click", (event) => {
    const { action, file } = /** @type {HTMLElement} */ (event.target).dataset;
    if (action === "add" || (action === "delete" && confirm(`Delete the file ${file} for good?`))) {
      attempt(() => post(`scenes/${action}-unused`, { file }));
    }
  });
}

export async function refreshUnusedFiles() {
  /** @type {{files: UnusedFile[], has_waiting_patch: boolean} | null} */
  const answer = await get("scenes/unused").catch(() => null);
  if (!answer) return;
  waitingNotice.hidden = !answer.has_waiting_patch;
  panel.hidden = !answer.files.length;
  setText(summary, `Unused files (${answer.files.length})`);
  update(list, answer.files.map(item));
}

/** @param {UnusedFile} unused */
function item({ file, bytes }) {
  /** @type {(action: string, label: string) => HTMLElement} */
  const button = (action, label) =>
    element("button", { type: "button", "data-action": action, "data-file": file, "aria-label": `${label}: ${file}` }, label);
  const size = element("span", { class: "quiet" }, ` · ${fileSize(bytes)}`);
  return element("li", {}, element("p", {}, file, size), button("add", "Add as a scene"), button("delete", "Delete"));
}

/** @param {number} bytes */
function fileSize(bytes) {
  if (bytes < 2 ** 10) return `${bytes} bytes`;
  return bytes < 2 ** 20 ? `${Math.round(bytes / 2 ** 10)} kB` : `${(bytes / 2 ** 20).toFixed(1)} MB`;
}
