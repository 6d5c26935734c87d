// The editor's ways of speaking: a message under the toolbar, and a dialog that asks.

import { byId, element } from "../shared/dom.js";
import { withCode } from "../shared/words.js";

const dialog = byId("dialog");
byId("dialog-cancel").addEventListener("click", () => dialog.close());

export function button(label, action, attributes = {}) {
  const made = element("button", { type: "button", ...attributes }, label);
  made.addEventListener("click", action);
  return made;
}

export const paragraph = (text, kind = "") => element("p", { class: kind }, ...withCode(text));
export const row = (...children) => element("div", { class: "row even" }, ...children);

export function say(level, text, ...buttons) {
  const message = byId("editor-message");
  message.replaceChildren(...(text ? [element("div", { class: level }, paragraph(text), ...buttons)] : []));
  if (text && level !== "good") message.scrollIntoView({ block: "nearest" });
}

export function showInDialog(title, ...content) {
  byId("dialog-heading").textContent = title;
  byId("dialog-body").replaceChildren(...content.filter(Boolean));
  if (!dialog.open) dialog.showModal();
  (dialog.querySelector("[autofocus]") ?? dialog.querySelector("button")).focus();
}

// `content` gets the function that gives the answer. The answer is null if the dialog is cancelled.
export function ask(title, content) {
  return new Promise((resolve) => {
    dialog.onclose = () => dialog.open || resolve(null);
    showInDialog(title, ...content(resolve));
  });
}

export const isAsking = () => dialog.open;
export const closeDialog = () => dialog.close();
