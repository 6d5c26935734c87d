// Switches between the monitor and the patch editor, which is only loaded once it is wanted.

import { byId } from "../shared/dom.js";
import { withCode } from "../shared/words.js";

let access = null;
let editor = null;

export function listenForViews() {
  window.addEventListener("hashchange", show);
  document.addEventListener("access", ({ detail }) => {
    access = detail;
    show();
  });
  show();
}

// The node runs another patch than before.
export const patchChanged = () => editor?.then((loaded) => loaded.followNode());

function show() {
  const view = location.hash === "#patch" ? "patch" : "monitor";
  for (const each of ["monitor", "patch"]) {
    byId(`${each}-view`).hidden = each !== view;
    if (each === view) byId(`to-${each}`).setAttribute("aria-current", "page");
    else byId(`to-${each}`).removeAttribute("aria-current");
  }
  const isOpen = Boolean(access?.can_edit && access.may_control);
  // There is one form for the token, and it stands in whichever view needs it.
  const inEditor = view === "patch" && access?.can_edit;
  placeAfter(inEditor ? "editor-closed-why" : "look-only", "token-form");
  placeAfter(inEditor ? "token-form" : "controls", "outcome");
  byId("editor-closed-why").replaceChildren(...withCode(whyClosed()));
  byId("editor-closed").hidden = isOpen;
  byId("editor").hidden = !isOpen;
  if (view === "patch" && isOpen) editor ??= import("../editor/editor.js");
}

function placeAfter(before, id) {
  if (byId(before).nextElementSibling !== byId(id)) byId(before).after(byId(id));
}

function whyClosed() {
  if (!access) return "Connecting…";
  if (!access.can_edit) return "Editing is off. To turn it on, set `edit: true` under `web` in the patch.";
  if (access.needs_token) return "The patch is locked. On a Pi that was set up by `make install`, `sudo cat /etc/pixelnode/token` shows the token.";
  return "The patch can only be edited on the node itself. To edit it from here, set `token_file` under `web`.";
}
