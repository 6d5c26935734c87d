// The line under the controls that says how the last one went.

import { byId, element } from "../shared/dom.js";
import { withCode } from "../shared/words.js";

export function showOutcome(level, text) {
  const outcome = byId("outcome");
  outcome.replaceChildren(...(text ? [element("span", { class: level }, ...withCode(text))] : []));
  if (level === "error") outcome.scrollIntoView({ block: "nearest" });
}
