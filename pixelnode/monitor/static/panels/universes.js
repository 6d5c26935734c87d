// The table of universes, with a row for each of their sources.

import { byId, element, update } from "../shared/dom.js";
import { duration, protocolTitle, whole } from "../shared/words.js";

const STATES = { live: ["good", "Live"], lost: ["error", "Lost"], silent: ["warning", "No data"] };
const SYNC_STATES = { none: "off", waiting: "waiting", synced: "in sync", frozen: "frozen" };
const NOTICEABLE_SILENCE_MS = 1500;

export function listenForUniverseChoice(onChoose) {
  byId("universes").addEventListener("click", ({ target }) => target.matches("button") && onChoose(target.value));
}

export function showUniverses(status) {
  update(byId("universes"), status.universes.flatMap(rows));
  byId("universes").closest(".scroller").hidden = !status.universes.length;
  byId("no-universes").hidden = status.universes.length > 0;
}

const cell = (label, text) => element("td", text === "" ? {} : { "data-label": label }, text);

function rows(universe) {
  const [level, state] = universe.kept_for ? ["warning", "Not repeated"] : STATES[universe.state];
  const number = universe.universe;
  const button = element("button", { value: number, "aria-label": `Channels of universe ${number}` }, number);
  const tag = element("span", { class: `tag ${level}` }, state);
  return (universe.sources.length ? universe.sources : [null]).map((source, index) =>
    element(
      "tr",
      index ? {} : { class: "first" },
      element("td", {}, !index && button),
      element("td", {}, !index && tag),
      ...(source ? sourceCells(source, universe) : [element("td", { colspan: 5 })]),
      cell("dropped", index ? "" : whole(universe.dropped)),
    ),
  );
}

function sourceCells(source, universe) {
  const isSilent = source.silent_ms > NOTICEABLE_SILENCE_MS;
  return [
    element(
      "td",
      { class: "source" },
      element("bdi", {}, source.name),
      element("span", source.name ? { class: "quiet" } : {}, ` ${source.ip} `),
      universe.sources.length > 1 && verdict(source, universe),
    ),
    cell("", protocolTitle(source.protocol)),
    cell("priority", source.per_address_priority ? "per channel" : source.priority),
    cell("", isSilent ? `silent ${duration(source.silent_ms / 1000)}` : `${whole(source.packets_per_s)}/s`),
    cell("sync", SYNC_STATES[source.sync] ?? source.sync),
  ];
}

function verdict(source, universe) {
  if (!source.winning) return element("strong", { class: "quiet" }, "standby");
  if (universe.sources.filter((each) => each.winning).length === 1) return element("strong", { class: "good" }, "wins");
  return element("strong", { class: "warning" }, `merged, ${universe.merge.toUpperCase()}`);
}
