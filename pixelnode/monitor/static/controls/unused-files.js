// @ts-check
// The scene files that no patch plays, such as those of the show before a restore. Each can be added or deleted.

import { get, post } from "../shared/api.js";
import { element, setText, update } from "../shared/dom.js";

/** @typedef {{file: string, bytes: number}} UnusedFile */

const panel = /** @type {HTMLElement} */ (document.getElementById("unused"));
const summary = /** @type {HTMLElement} */ (panel.querySelector("summary"));
const list = /** @type {HTMLElement} */ (panel.querySelector("ul"));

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
  /** @type {{files: UnusedFile[]} | null} */
  const answer = await get("scenes/unused").catch(() => null);
  if (!answer) return;
  panel.hidden = !answer.files.length;
  setText(summary, `Unused files (${answer.files.length})`);
  update(list, answer.files.map(item));
}

/** @param {UnusedFile} unused */
function item({ file, bytes }) {
  /** @type {(action: string, label: string) => HTMLElement} */
  const button = (action, label) =>
    element("button", { type: "button", "data-action": action, "data-file": file, "aria-label": `${label}: ${file}` }, label);
  const size = element("span", { class: "quiet" }, ` · ${Math.max(bytes / 2 ** 20, 0.1).toFixed(1)} MB`);
  return element("li", {}, element("p", {}, file, size), button("add", "Add as a scene"), button("delete", "Delete"));
}
