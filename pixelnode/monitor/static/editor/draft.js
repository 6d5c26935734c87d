// The text that is being edited, with its history. The node makes each change to it, and says what follows.

import { post } from "../shared/api.js";

const MOST_UNDOS = 200;

export class Draft extends EventTarget {
  text = "";
  saved = null; // what the node gave when it was last asked for its file
  preview = null; // of `text`
  lastGood = null; // the last preview without faults
  #undos = [];
  #redos = [];
  #run = null; // changes with the same `run`, such as the keystrokes in one field, count as one
  #waiting = [];
  #idle = Promise.resolve();

  get isChanged() {
    return this.text !== this.saved?.text;
  }

  get canUndo() {
    return this.#undos.length > 0;
  }

  get canRedo() {
    return this.#redos.length > 0;
  }

  // `edits` is a function, as changes that are under way may move what it is about.
  edit(edits, { run = null, then = null } = {}) {
    return this.#queue(run, async () => {
      // Starting again from before the run, a field that is emptied and filled keeps its place and its comment.
      const goesOn = run !== null && run === this.#run;
      const preview = await post("editor/preview", { text: goesOn ? this.#undos.at(-1) : this.text, edits: edits() });
      this.#remember(preview.text, run);
      then?.();
      this.#show(preview, "form");
    });
  }

  replace(text, { run = null, source = "file" } = {}) {
    return this.#queue(run, () => {
      this.#remember(text, run);
      return this.#check(source);
    });
  }

  undo() {
    return this.#step(this.#undos, this.#redos);
  }

  redo() {
    return this.#step(this.#redos, this.#undos);
  }

  // Changes that are not applied stay, and so does their ETag, unless they are given up.
  load({ giveUp = false } = {}) {
    return this.#queue(null, async () => {
      const file = await post("editor/open");
      if (this.saved && this.isChanged && !giveUp && file.text !== this.text) {
        this.saved = { ...file, text: this.saved.text, etag: this.saved.etag };
        return this.#show(this.preview, "node");
      }
      if (this.saved) this.#remember(file.text, null);
      this.text = file.text;
      this.saved = file;
      await this.#check("node");
    });
  }

  settled() {
    return this.#idle;
  }

  #step(from, to) {
    return this.#queue(null, async () => {
      if (!from.length) return;
      to.push(this.text);
      this.text = from.pop();
      this.#run = null;
      await this.#check("history");
    });
  }

  #remember(text, run) {
    if (text === this.text) return;
    if (run === null || run !== this.#run) this.#undos.push(this.text);
    if (this.#undos.length > MOST_UNDOS) this.#undos.shift();
    [this.text, this.#run, this.#redos.length] = [text, run, 0];
  }

  async #check(source) {
    this.#show(await post("editor/preview", { text: this.text }), source);
  }

  #show(preview, source) {
    this.preview = preview;
    if (preview.sheet) this.lastGood = preview;
    this.dispatchEvent(new CustomEvent("change", { detail: source }));
  }

  // One request at a time. Of the keystrokes that wait, only the last is sent.
  #queue(run, work) {
    const last = this.#waiting.at(-1);
    if (run !== null && last?.run === run) {
      last.work = work;
      return this.#idle;
    }
    this.#waiting.push({ run, work });
    this.#idle = this.#idle
      .then(() => this.#waiting.shift().work())
      .catch((error) => void this.dispatchEvent(new CustomEvent("failure", { detail: error })));
    return this.#idle;
  }
}
