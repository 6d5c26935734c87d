// Locks the controls unless the node would obey them, and asks for the token if that would help.

import { get, setToken } from "../shared/api.js";
import { byId } from "../shared/dom.js";
import { showOutcome } from "./outcome.js";

export function listenForToken() {
  byId("token-form").addEventListener("submit", async (event) => {
    event.preventDefault();
    setToken(byId("token").value.trim());
    const access = await checkAccess();
    if (access?.may_control) {
      byId("token").value = "";
      showOutcome("good", "");
      byId("forget-token").focus();
    } else if (access) {
      showOutcome("error", "That token is wrong. The right one is in the node's `token_file`.");
    }
  });
  byId("forget-token").addEventListener("click", async () => {
    setToken("");
    await checkAccess();
    byId("token").focus();
  });
}

// Null if the node is away. The page asks again when it is back.
export async function checkAccess() {
  const access = await get("access").catch(() => null);
  if (!access) return null;
  byId("controls").disabled = !access.may_control;
  byId("token-form").hidden = access.may_control || !access.needs_token;
  byId("look-only").hidden = access.may_control || access.needs_token;
  byId("forget-token").hidden = !(access.may_control && access.needs_token);
  document.dispatchEvent(new CustomEvent("access", { detail: access }));
  return access;
}
