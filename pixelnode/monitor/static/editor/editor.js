// Ties the editor's parts to the draft, and applies it.

import { put } from "../shared/api.js";
import { byId, setText } from "../shared/dom.js";
import { counted } from "../shared/words.js";
import { button, isAsking, say, sentence } from "./dialog.js";
import { Draft } from "./draft.js";
import { listenForFiles } from "./files.js";
import { Form } from "./form.js";
import { listenForGuides } from "./guides.js";
import { Outline } from "./outline.js";
import { Plan } from "./plan.js";
import { Schema } from "./schema.js";
import { showSheet } from "./sheet.js";
import { Source } from "./source.js";

const draft = new Draft();
let parts = null;
let isApplying = false;

export function followNode() {
  if (!isApplying && !isAsking()) draft.load();
}

draft.addEventListener("failure", ({ detail }) => {
  say("error", sentence(detail.message));
  if (parts) showForms("failure");
});
draft.addEventListener("change", ({ detail: source }) => {
  parts ??= start();
  if (source !== "node") say("good", "");
  parts.source.show(source);
  showForms(source);
  if (draft.lastGood) showSheet(draft.lastGood.sheet);
  for (const id of ["plan", "draft-figures", "sheet"]) byId(id).classList.toggle("stale", !draft.preview.sheet);
  showState();
});
draft.load();

function start() {
  const schema = new Schema(draft.saved.schema);
  const outline = new Outline(draft, schema, () => showForms("choice"));
  listenForFiles(draft, outline);
  listenForGuides(draft, outline);
  const actions = {
    apply,
    undo: () => draft.undo(),
    redo: () => draft.redo(),
    discard: () => draft.load({ giveUp: true }),
    revert,
  };
  for (const [id, action] of Object.entries(actions)) {
    // A change that is still on its way may be what turns the button on.
    byId(id).addEventListener("click", () => draft.settled().then(() => byId(id).ariaDisabled === "true" || action()));
  }
  byId("editor").addEventListener("keydown", (event) => {
    const key = (event.ctrlKey || event.metaKey) && event.key.toLowerCase();
    if (key !== "z" && key !== "y") return;
    event.preventDefault();
    if (key === "y" || event.shiftKey) draft.redo();
    else draft.undo();
  });
  window.addEventListener("beforeunload", (event) => draft.isChanged && event.preventDefault());
  byId("editor").classList.remove("loading");
  setText(byId("text-heading"), draft.saved.file);
  const { waiting } = draft.saved;
  if (waiting) {
    const text = "A changed patch waits until the Pi is set up for it: run `make install` again. Applying another drops it.";
    say("warning", text, button("Open the waiting patch", () => draft.replace(waiting)));
  }
  return { outline, form: new Form(draft, schema), plan: new Plan(draft, outline), source: new Source(draft) };
}

function showForms(source) {
  parts.outline.show();
  parts.form.show(parts.outline.path, source === "form" || (source === "node" && draft.isChanged));
  parts.plan.show();
}

function showState() {
  const faults = draft.preview.faults.length;
  const states = [
    [isApplying, "info", "Applying…"],
    [faults, "error", `${counted(faults, "fault")} to mend`],
    [draft.isChanged, "warning", "Not applied yet"],
    [true, "good", "Saved on the node"],
  ];
  const [, level, text] = states.find(([holds]) => holds);
  byId("draft-state").className = `tag ${level}`;
  setText(byId("draft-state"), text);
  const enabled = {
    apply: draft.isChanged && !faults && !isApplying,
    undo: draft.canUndo,
    redo: draft.canRedo,
    discard: draft.isChanged,
    revert: draft.saved.previous !== null,
  };
  for (const [id, isOn] of Object.entries(enabled)) byId(id).ariaDisabled = !isOn;
}

async function revert() {
  await draft.replace(draft.saved.previous);
  say("info", "This is the patch from before the last Apply. Apply puts it back to work.");
}

async function apply() {
  const { text } = draft;
  isApplying = true;
  showState();
  try {
    const { etag, setup } = await put("patch", text, { "If-Match": draft.saved.etag });
    draft.saved = { ...draft.saved, text, etag };
    say(setup.length ? "warning" : "good", ["The patch is saved, and runs.", ...setup.map(sentence)].join("\n"));
  } catch (error) {
    if (error.status !== 412) say("error", `Not applied. ${sentence(error.message)}`);
    else {
      const advice = "Load that one, and make your change again. Undo brings your own text back.";
      say("error", `Not applied: somebody else has changed the patch. ${advice}`, button("Load the node's patch", loadTheirs));
    }
  }
  isApplying = false;
  showState();
  draft.load();
}

function loadTheirs() {
  say("good", "");
  draft.load({ giveUp: true });
}
