// Each protocol that the node listens to, with the desks that it hears there.

import { byId, element, update } from "../shared/dom.js";
import { counted, protocolTitle, sourceName, whole } from "../shared/words.js";

const HABITS = {
  stuck: "its sequence number is stuck",
  shared: "one sequence counter for all universes",
  unused: "no sequence numbers",
};

export function showInputs(status) {
  const desksOn = (input) => status.sources.filter((source) => source.protocol === input.protocol);
  update(byId("inputs"), status.inputs.map((input) => inputItem(input, desksOn(input))));
}

const line = (name, rate) => element("p", { class: "ends" }, name, element("span", {}, rate));
const remark = (text) => element("p", { class: "quiet" }, text);

function deskFacts(desk) {
  return [
    desk.name && desk.ip,
    counted(desk.incomplete_frames, "partial frame"),
    desk.guessed_frames > 0 && `${whole(desk.guessed_frames)} guessed`,
    HABITS[desk.sequence],
  ].filter(Boolean);
}

function inputItem(input, desks) {
  const ignored = Object.entries(input.dropped)
    .filter(([, count]) => count)
    .map(([reason, count]) => `${whole(count)} ${reason.replaceAll("_", " ")}`);
  return element(
    "li",
    {},
    line(element("strong", {}, protocolTitle(input.protocol)), `${whole(input.packets_per_s)} packets/s`),
    remark(`Port ${input.port} on ${input.interface ?? "every interface"}`),
    ignored.length > 0 && remark(`Not used: ${ignored.join(", ")}`),
    ...desks.map((desk) =>
      element(
        "div",
        { class: "desk" },
        line(element("bdi", {}, sourceName(desk)), `${whole(desk.fps)} fps`),
        remark(deskFacts(desk).join(" · ")),
      ),
    ),
  );
}
