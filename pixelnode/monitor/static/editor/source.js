// The patch as text, with its faults and notes listed above it and marked at their lines.

import { byId, element, setText, update } from "../shared/dom.js";
import { withCode } from "../shared/words.js";

const PAUSE_MS = 1500; // after which typing counts as a new step for Undo
const MOST_REMARKS = 100;

export class Source {
  #draft;
  #area = byId("text");
  #changedLine = null;

  constructor(draft) {
    this.#draft = draft;
    let [run, typedAt] = [null, 0];
    this.#area.addEventListener("input", ({ timeStamp }) => {
      if (timeStamp - typedAt > PAUSE_MS) run = Symbol("typing");
      typedAt = timeStamp;
      this.#number();
      draft.replace(this.#area.value, { run, source: "text" });
    });
    this.#area.addEventListener("scroll", () => {
      byId("source-behind").style.translate = `0 ${-this.#area.scrollTop}px`;
    });
    byId("remarks").addEventListener("click", ({ target }) => target.dataset.line && this.#goTo(Number(target.dataset.line)));
  }

  show(source) {
    const { text, preview } = this.#draft;
    if (source === "text") this.#changedLine = null;
    // The node's own news changes no text that is being typed.
    else if (this.#area.value !== text && !(source === "node" && this.#draft.isChanged)) this.#take(text, source);
    const remarks = [
      ...preview.faults.map((fault) => ({ ...fault, level: "error" })),
      ...(preview.setup ?? []).map((message) => ({ message: `Needs other boot settings: ${message}`, level: "warning" })),
      ...preview.notes.map((note) => ({ ...note, level: "warning" })),
    ].slice(0, MOST_REMARKS);
    update(byId("remarks"), remarks.map(remarkItem));
    const marks = [{ line: this.#changedLine, level: "info" }, ...remarks].filter(({ line }) => line);
    byId("line-marks").replaceChildren(...marks.map(lineMark));
    if (this.#changedLine && source !== "node") this.#reveal(this.#changedLine);
  }

  #take(text, source) {
    const before = this.#area.value.split("\n");
    const line = text.split("\n").findIndex((each, index) => each !== before[index]) + 1;
    this.#changedLine = ["form", "history"].includes(source) ? line : null;
    this.#area.value = text;
    this.#number();
  }

  #number() {
    setText(byId("line-numbers"), this.#area.value.split("\n").map((_, index) => index + 1).join("\n"));
  }

  #reveal(line) {
    const area = this.#area;
    const top = (line - 1) * parseFloat(getComputedStyle(area).lineHeight);
    if (top < area.scrollTop || top > area.scrollTop + 0.9 * area.clientHeight) area.scrollTop = top - area.clientHeight / 3;
  }

  #goTo(line) {
    const start = this.#area.value.split("\n", line - 1).reduce((sum, each) => sum + each.length + 1, 0);
    this.#area.focus();
    this.#area.setSelectionRange(start, start);
    this.#reveal(line);
  }
}

function remarkItem({ level, line, key, message }) {
  const name = key?.match(/\w+$/)?.[0];
  const link = line && element("button", { type: "button", "data-line": line }, `Line ${line}`);
  return element("li", { class: level }, link, element("span", {}, ...withCode(name ? `\`${name}\`: ${message}` : message)));
}

function lineMark({ line, level }) {
  const mark = element("div", { class: level, "data-line": line });
  mark.style.top = `calc(${line - 1} * var(--line-height))`;
  return mark;
}
