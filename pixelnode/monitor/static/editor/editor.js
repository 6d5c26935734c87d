// Ties the editor's parts to the draft, and applies it.

import { put } from "../shared/api.js";
import { byId, setText } from "../shared/dom.js";
import { counted, sentence } from "../shared/words.js";
import { button, isAsking, say } from "./dialog.js";
import { Draft } from "./draft.js";
import { listenForFiles } from "./files.js";
import { Form } from "./form.js";
import { listenForGuides } from "./guides.js";
import { Outline } from "./outline.js";
import { Plan } from "./plan.js";
import { Schema } from "./schema.js";
import { showSheet } from "./sheet.js";
import { Source } from "./source.js";
import { showWaiting } from "./waiting.js";

const MOST_MERGES = 3; // in one Apply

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
  if (source !== "node" && source !== "merge") say("good", "");
  parts.source.show(source);
  showForms(source);
  showWaiting(draft, draft.saved);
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
    discard: loadTheirs,
    revert,
    "open-replaced": openReplaced,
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
  return { outline, form: new Form(draft, schema), plan: new Plan(draft, outline), source: new Source(draft) };
}

function showForms(source) {
  parts.outline.show();
  parts.form.show(parts.outline.path, source === "form" || (["node", "merge"].includes(source) && draft.isChanged));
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
  byId("open-replaced").hidden = draft.saved.replaced === null;
}

async function revert() {
  await draft.open("previous");
  say("info", "This is the patch from before the last Apply. Apply puts it back to work.");
}

/** The node has added the scenes made since that patch was replaced, but not those of a restored show. */
async function openReplaced() {
  await draft.open("replaced");
  const opened = "This is the last replaced patch, with any scenes that were made since. Apply puts it to work.";
  const lacking = draft.saved.replaced_lacks.map((name) => `"${name}"`).join(", ");
  if (lacking) say("warning", `${opened}\nIt does not have these scenes: ${lacking}. Any files of theirs stay on the card.`);
  else say("info", opened);
}

async function apply() {
  isApplying = true;
  showState();
  try {
    await saveAndMerge();
  } catch (error) {
    const warnings = (error.answer?.warnings ?? []).map(sentence);
    if (error.answer?.waiting) {
      // The waiting patch is this draft, so the next Apply takes its place. Its own notice says what to do.
      draft.replacesWaiting = true;
      say("info", [`Not applied yet. Your patch is kept as ${error.answer.waiting}.`, ...warnings].join(" "));
    } else {
      say("error", ["Not applied.", sentence(error.message), ...warnings].join(" "));
    }
  }
  isApplying = false;
  showState();
  draft.load();
}

// If the node's patch has changed since the draft was made, the two are merged and saved, unless they conflict.
async function saveAndMerge(mergesLeft = MOST_MERGES) {
  const { text } = draft;
  try {
    const route = draft.replacesWaiting ? "patch?replaces=waiting" : "patch";
    const { etag, setup, warnings } = await put(route, text, { "If-Match": draft.saved.etag });
    draft.saved = { ...draft.saved, text, etag };
    const notes = [...setup, ...warnings];
    say(notes.length ? "warning" : "good", ["The patch is saved, and runs.", ...notes.map(sentence)].join("\n"));
  } catch (error) {
    if (error.status !== 412 || !mergesLeft) throw error;
    await draft.load();
    await draft.settled();
    if (!draft.conflicts.length) return saveAndMerge(mergesLeft - 1);
    const conflict = `Not applied: somebody else has also changed ${draft.conflicts.slice(0, 8).join(", ")}.`;
    const advice = "If you keep your values, look the draft over and apply it again. If you load the node's patch, Undo brings your changes back.";
    say("error", `${conflict} ${advice}`, button("Keep my values", keepMine), button("Load the node's patch", loadTheirs));
  }
}

function keepMine() {
  say("good", "");
  draft.load({ keepMine: true });
}

function loadTheirs() {
  say("good", "");
  draft.load({ giveUp: true });
}
