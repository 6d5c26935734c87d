// The top of the page: the node's name, its main figures, and the findings.

import { byId, element, setText, term, update } from "../shared/dom.js";
import { amps, counted, duration, whole, withCode } from "../shared/words.js";

const LEVELS = { error: "Fault", warning: "Warning", info: "Note", good: "All well" };
const OVERRIDES = ["blackout", "pattern", "master", "scene", "idle"];

export function showSummary(status) {
  const sum = (key) => status.outputs.reduce((total, output) => total + output[key], 0);
  const live = status.universes.filter((universe) => universe.state === "live").length;
  const file = status.patch.file.split("/").at(-1);
  const degrees = status.pi.temperature_c;
  document.title = `${status.name} · pixelnode`;
  setText(byId("name"), status.name);
  setText(byId("about"), `${file} · pixelnode ${status.version} · up ${duration(status.uptime_s)}`);
  update(byId("figures"), [
    term("LEDs", whole(sum("leds"))),
    term(
      "Universes",
      element("span", live < status.universes.length ? { class: "warning" } : {}, status.universes.length ? `${live} of ${status.universes.length}` : "none"),
    ),
    term("Output", `${whole(status.frames.fps)} fps`),
    term("Current", amps(sum("amps"))),
    ...(degrees === null ? [] : [term("Pi", `${whole(degrees)} °C`)]),
  ]);

  // Overrides have their banner. A row for them would push the controls down while they are in use,
  // so they only take the row that otherwise says that all is well.
  const isOverride = (finding) => OVERRIDES.includes(finding.kind);
  const findings = status.findings.filter((finding) => !isOverride(finding));
  if (findings.every((finding) => finding.level === "info")) {
    const text = status.universes.length
      ? `Every universe is live, from ${counted(status.sources.length, "source")}, and every output runs.`
      : "Every output runs. This patch needs no desk.";
    findings.unshift(status.findings.find(isOverride) ?? { level: "good", text });
  }
  update(byId("findings"), findings.map(findingItem));
}

function findingItem({ level, text, fix }) {
  const advice = fix && element("span", { class: "fix" }, text.includes("\n") ? "\n" : " ", ...withCode(fix));
  return element(
    "li",
    { class: level },
    element("span", { class: "level" }, LEVELS[level]),
    element("p", {}, ...withCode(text), advice),
  );
}
