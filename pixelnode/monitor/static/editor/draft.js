// The text that is being edited, with its history. The node makes each change to it, and says what follows.
//
// The node's own patch may change meanwhile, for example when a scene is recorded. Such a change is merged into
// the draft, and into each older text that Undo brings back, so that no Apply can take it away unasked.

import { post } from "../shared/api.js";

const MOST_UNDOS = 200;

export class Draft extends EventTarget {
  text = "";
  saved = null; // what the node gave when it was last asked for its file
  preview = null; // of `text`
  lastGood = null; // the last preview without faults
  conflicts = []; // the keys that both the draft and the node's patch have changed
  replacesWaiting = false; // whether the text was made from the waiting patch
  #changesOnNode = []; // each is the node's patch before and after a change that was not ours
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
      const preview = await post("editor/preview", { text: goesOn ? this.#undos.at(-1).text : this.text, edits: edits() });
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

  // Takes another text, with these edits made in it, as one step for Undo.
  replaceEdited(text, edits) {
    return this.#queue(null, async () => {
      const preview = await post("editor/preview", { text, edits });
      this.#remember(preview.text, null);
      this.#show(preview, "file");
    });
  }

  undo() {
    return this.#step(this.#undos, this.#redos);
  }

  redo() {
    return this.#step(this.#redos, this.#undos);
  }

  // Takes the text of another file in the folder: "previous", "waiting" or "replaced".
  async open(kind) {
    await this.load({ giveUp: true });
    return this.#queue(null, async () => {
      if (this.saved[kind] === null) return;
      this.#remember(this.saved[kind], null);
      this.replacesWaiting = kind === "waiting";
      await this.#check("file");
    });
  }

  // Catches up with the node's patch. While the two conflict, the draft keeps its old ETag, unless the user has
  // chosen to give it up or to keep its own values.
  load({ giveUp = false, keepMine = false } = {}) {
    return this.#queue(null, async () => {
      const file = await post("editor/open");
      const isMerged = this.saved !== null && this.isChanged && !giveUp;
      const { text, conflicts } = isMerged ? await merge(this.text, this.saved.text, file.text) : { text: file.text, conflicts: [] };
      const preview = isMerged && text === this.text ? this.preview : await post("editor/preview", { text });
      // Keystrokes that have come in meanwhile were typed into the old text.
      const isOvertaken = this.saved !== null && !giveUp && text !== this.text && this.#waiting.length > 0;
      this.conflicts = keepMine ? [] : conflicts;
      if (isOvertaken || this.conflicts.length) {
        this.saved = { ...file, text: this.saved.text, etag: this.saved.etag };
        return this.#show(this.preview, "node");
      }
      const source = text === this.text ? "node" : "merge";
      if (giveUp && this.isChanged) this.#remember(text, null);
      if (this.saved && this.saved.text !== file.text) {
        this.#changesOnNode.push([this.saved.text, file.text]);
        this.#run = null;
      }
      if (giveUp || file.waiting === null) this.replacesWaiting = false;
      this.text = text;
      this.saved = file;
      this.#show(preview, source);
    });
  }

  settled() {
    return this.#idle;
  }

  #step(from, to) {
    return this.#queue(null, async () => {
      if (!from.length) return;
      let { text } = from.at(-1);
      for (const [before, after] of this.#changesOnNode.slice(from.at(-1).changesSeen)) {
        ({ text } = await merge(text, before, after));
      }
      to.push(this.#asHistory());
      this.replacesWaiting = from.pop().replacesWaiting;
      this.text = text;
      this.#run = null;
      await this.#check("history");
    });
  }

  #asHistory() {
    return { text: this.text, changesSeen: this.#changesOnNode.length, replacesWaiting: this.replacesWaiting };
  }

  #remember(text, run) {
    if (text === this.text) return;
    if (run === null || run !== this.#run) this.#undos.push(this.#asHistory());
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

// Where both have changed the same key, `text` keeps its own value.
async function merge(text, base, theirs) {
  return base === theirs ? { text, conflicts: [] } : post("editor/merge", { text, base, theirs });
}
