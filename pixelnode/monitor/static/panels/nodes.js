// Links to the other nodes of the network. They are searched for each time that the panel is opened.

import { get } from "../shared/api.js";
import { byId, element } from "../shared/dom.js";

const HEALTH = { true: ["good", "Healthy"], false: ["error", "Fault"], null: ["warning", "No answer"] };

export function listenForNodes() {
  byId("nodes-panel").addEventListener("toggle", async ({ target }) => {
    if (!target.open) return;
    const say = (text) => byId("nodes").replaceChildren(element("li", { class: "quiet" }, text));
    say("Searching…");
    try {
      const { nodes } = await get("nodes");
      if (nodes.length) byId("nodes").replaceChildren(...nodes.map(nodeItem));
      else say("No node announces itself on this network.");
    } catch (error) {
      say(`No search: ${error.message}.`);
    }
  });
}

function nodeItem({ name, address, url, healthy, note }) {
  const [level, health] = HEALTH[healthy];
  return element(
    "li",
    {},
    /^http:\/\//.test(url) ? element("a", { href: url }, name) : element("span", {}, name),
    element("span", {}, address),
    element("span", { class: `tag ${level}` }, health),
    note && element("span", { class: "quiet" }, note),
  );
}
