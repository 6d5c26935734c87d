// The list of outputs and fixtures: choosing one, and adding, moving and removing them.

import { byId, element, update } from "../shared/dom.js";
import { counted } from "../shared/words.js";
import { keyOf, lacksChannels, listOf, valueAt } from "./schema.js";

const USUAL_PINS = ["18", "13", "21", "10"]; // one of each line that a Pi 3 or 4 has
const STEPS = { ArrowUp: -1, ArrowDown: 1 };

export class Outline {
  path = ["outputs", 0];
  #draft;
  #schema;

  constructor(draft, schema, onChoose) {
    this.#draft = draft;
    this.#schema = schema;
    this.onChoose = onChoose;
    const list = byId("outline");
    list.addEventListener("click", ({ target }) => {
      const button = target.closest("button");
      if (button) this.choose(JSON.parse(button.dataset.path));
    });
    list.addEventListener("keydown", (event) => {
      if (!(event.key in STEPS)) return;
      event.preventDefault();
      const buttons = [...list.querySelectorAll("button")];
      const next = buttons[buttons.indexOf(event.target) + STEPS[event.key]];
      next?.focus();
      next?.click();
    });
    const onClick = (id, action) =>
      byId(id).addEventListener("click", () => byId(id).getAttribute("aria-disabled") !== "true" && action());
    onClick("add-output", () => this.#addOutput());
    onClick("add-fixture", () => this.#addFixture());
    onClick("move-up", () => this.#move(-1));
    onClick("move-down", () => this.#move(1));
    onClick("remove", () => this.#remove());
  }

  get #patch() {
    return this.#draft.preview.document;
  }

  choose(path) {
    this.path = path;
    this.onChoose();
  }

  show() {
    byId("outline-set").disabled = this.#patch === null;
    if (this.#patch === null) return;
    this.#keepPathInside();
    const rows = [this.#row([], "output", "The node", this.#patch.name)];
    listOf(this.#patch.outputs).forEach((output, index) => {
      const path = ["outputs", index];
      rows.push(this.#row(path, "output", output?.name ?? `output-${index + 1}`, placeOf(output ?? {})));
      listOf(output?.fixtures).forEach((fixture, number) => {
        const name = fixture?.name ?? (fixture?.skip ? "skip" : `fixture-${index + 1}.${number + 1}`);
        const about = [this.#shapeOf(fixture ?? {}), !fixture?.skip && lacksChannels(fixture, output) && "no pixel channels"];
        rows.push(this.#row([...path, "fixtures", number], "fixture", name, about.filter(Boolean).join(", ")));
      });
    });
    update(byId("outline"), rows);
    // Not `disabled`, which would drop the focus of one who works by keyboard.
    const disable = (id, isOff) => byId(id).setAttribute("aria-disabled", isOff);
    disable("add-fixture", !listOf(this.#patch.outputs).length);
    disable("remove", !this.path.length);
    disable("move-up", !this.path.at(-1));
    disable("move-down", !this.path.length || this.path.at(-1) === this.#siblings().length - 1);
  }

  #row(path, kind, name, about) {
    const own = keyOf(path);
    const owns = ({ key }) => (key.match(/^outputs\[\d+](\.fixtures\[\d+])?/)?.[0] ?? "") === own;
    const isChosen = own === keyOf(this.path);
    const attributes = { type: "button", class: kind, "data-path": JSON.stringify(path), "aria-current": isChosen };
    const button = element(
      "button",
      { ...attributes, tabindex: isChosen ? 0 : -1 },
      element("span", {}, String(name)),
      element("span", { class: "about" }, about && String(about)),
      this.#draft.preview.faults.some(owns) && element("span", { class: "tag error" }, "Fault"),
    );
    return element("li", {}, button);
  }

  #shapeOf(fixture) {
    if (fixture.matrix) return `matrix ${fixture.matrix.width ?? "?"} × ${fixture.matrix.height ?? "?"}`;
    const { key, title } = this.#schema.named("Fixture")["x-shapes"].findLast((each) => each.key in Object(fixture)) ?? {};
    return ["pixels", "skip"].includes(key) && fixture[key] > 0 ? counted(Number(fixture[key]), "LED") : title?.toLowerCase();
  }

  #siblings() {
    return listOf(valueAt(this.#patch, this.path.slice(0, -1)));
  }

  #keepPathInside() {
    if (!listOf(this.#patch.outputs)[this.path[1]]) this.path = this.path.slice(0, 2);
    while (this.path.length && !this.#siblings().length) this.path = this.path.slice(0, -2);
    if (this.path.length) this.path = this.path.with(-1, Math.min(this.path.at(-1), this.#siblings().length - 1));
  }

  // Appends the value that `describe` gives, with the path of its list, and chooses it.
  #append(describe) {
    let chosen;
    const edits = () => {
      const [path, value] = describe(listOf(this.#patch.outputs));
      chosen = [...path, listOf(valueAt(this.#patch, path)).length];
      return [{ action: "append", path, value }];
    };
    return this.#draft.edit(edits, { then: () => (this.path = chosen) });
  }

  #newFixture(outputs, ownOutput) {
    const hasNoAddress = (output) => listOf(output?.fixtures).every((fixture) => fixture?.skip || lacksChannels(fixture, output));
    const isFirst = outputs.every(hasNoAddress) && !lacksChannels({}, ownOutput);
    return { name: freeName(outputs), ...this.#schema.named("Fixture")["x-new"], ...(isFirst ? { universe: 1 } : {}) };
  }

  #addOutput() {
    this.#append((outputs) => {
      const key = this.#patch.hat ? "port" : "gpio";
      const all = this.#schema.named("Output").properties.gpio["x-choices"].map(([pin]) => pin);
      const offered = key === "port" ? all.map((_, index) => String(index + 1)) : [...USUAL_PINS, ...all.filter((pin) => pin >= 4)];
      const free = offered.find((each) => !outputs.some((output) => output?.[key] === each));
      return [["outputs"], { [key]: free, fixtures: [this.#newFixture(outputs)] }];
    });
  }

  #addFixture() {
    this.#append((outputs) => {
      const index = this.path[1] ?? outputs.length - 1;
      return [["outputs", index, "fixtures"], this.#newFixture(outputs, outputs[index])];
    });
  }

  #move(step) {
    let to;
    const edits = () => {
      to = Math.min(Math.max(this.path.at(-1) + step, 0), this.#siblings().length - 1);
      return [{ action: "move", path: this.path, value: to }];
    };
    this.#draft.edit(edits, { then: () => (this.path = this.path.with(-1, to)) });
  }

  #remove() {
    const { path } = this;
    this.#draft.edit(() => [{ action: "remove", path }]);
  }
}

// A scene finds its fixtures by their names, so each new fixture gets one.
function freeName(outputs) {
  const names = outputs.flatMap((output) => listOf(output?.fixtures)).map((fixture) => String(fixture?.name).toLowerCase());
  const isTaken = (name) => names.some((each) => each === name || each.startsWith(`${name}-`));
  let number = names.length + 1;
  while (isTaken(`fixture ${number}`)) number += 1;
  return `fixture ${number}`;
}

function placeOf({ host, gpio, port, driver }) {
  if (host) return `to ${host}`;
  return gpio ? `GPIO ${gpio}` : port ? `port ${port}` : driver;
}
