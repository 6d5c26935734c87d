// Uploads into the draft, and downloads from it.

import { post } from "../shared/api.js";
import { byId, element, setOptions, setText } from "../shared/dom.js";
import { counted, sentence, withCode } from "../shared/words.js";
import { ask, button, closeDialog, paragraph, say } from "./dialog.js";
import { labelled } from "./fields.js";
import { listOf } from "./schema.js";

const LARGEST_UPLOAD_MB = 32;
const SCENE_KEYS = ["scenes", "idle", "scene_select"];

export const fromBase64 = (text) => Uint8Array.from(atob(text), (character) => character.charCodeAt(0));

export function listenForFiles(draft, outline) {
  const { exports, readable } = draft.saved;
  const attempt = (what, action) => (event) => {
    event.preventDefault();
    draft.settled().then(action).catch((error) => {
      closeDialog();
      say("error", `${what}. ${sentence(error.message)}`);
    });
  };
  setText(byId("readable"), `Upload reads patches, ${readable}. For a show, choose its files together.`);
  byId("upload").addEventListener("click", () => byId("upload-files").click());
  byId("upload-files").addEventListener("change", attempt("Nothing was uploaded", () => upload(draft, outline)));
  byId("download").addEventListener("click", attempt("Nothing was downloaded", () => download(draft.saved.file, draft.text)));
  byId("export-form").addEventListener("submit", attempt("Nothing was exported", () => exportDraft(draft)));

  const named = (kind) => exports.find((each) => each.kind === kind);
  const showOptions = () => byId("export-options").replaceChildren(...named(byId("export-kind").value).options.map(optionField));
  setOptions(byId("export-kind"), exports.map(({ kind }) => kind), (kind) => named(kind).summary);
  byId("export-kind").addEventListener("change", showOptions);
  showOptions();
}

function optionField({ key, help, choices }) {
  const options = ["", ...choices].map((value) => element("option", { value }, value || "Default"));
  const control = (attributes) => element(choices.length ? "select" : "input", { ...attributes, name: key }, ...(choices.length ? options : []));
  return labelled(`export-${key}`, sentence(key.replaceAll("_", " ").replace(/\bip\b/, "IP")).slice(0, -1), help, control);
}

async function exportDraft(draft) {
  const options = Object.fromEntries(new FormData(byId("export-form")));
  const { files, notes } = await post("editor/export", { text: draft.text, kind: byId("export-kind").value, options });
  for (const { name, content } of files) download(name, fromBase64(content));
  say("info", notes.map(sentence).join("\n"));
}

function download(name, content) {
  const href = URL.createObjectURL(new Blob([content], { type: "application/octet-stream" }));
  element("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

function inBase64(file) {
  return new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve({ name: file.name, content: reader.result.split(";base64,")[1] ?? "" });
    reader.onerror = () => reject(new Error(`${file.name} cannot be read`));
    reader.readAsDataURL(file);
  });
}

async function upload(draft, outline) {
  const chosen = [...byId("upload-files").files];
  byId("upload-files").value = "";
  if (!chosen.length) return;
  if (chosen.reduce((sum, file) => sum + file.size, 0) > LARGEST_UPLOAD_MB * 2 ** 20) {
    throw new Error(`the files are larger than the limit of ${LARGEST_UPLOAD_MB} MB; use \`pixelnode import\``);
  }
  const imported = await importFiles(await Promise.all(chosen.map(inBase64)));
  if (!imported) return;
  const outputs = listOf(imported.outputs);
  const fixtures = outputs.flatMap((output) => listOf(output?.fixtures));
  const [mayAdd, line] = [outputs.length > 0 && draft.preview.document, outline.path[1]];
  const use = await ask("Upload", (answer) => [
    paragraph(`It holds ${counted(fixtures.length, "fixture")} on ${counted(outputs.length, "output")}.`, "question"),
    element("ul", {}, ...[...imported.notes, ...lossesOfReplacing(draft.preview.document, imported)].map((note) => element("li", {}, ...withCode(sentence(note))))),
    mayAdd && outputs.length === 1 && line !== undefined && button(`Add to output ${line + 1}`, () => answer("join")),
    mayAdd && button(outputs.length > 1 ? "Add as new outputs" : "Add as a new output", () => answer("add")),
    button("Replace the patch", () => answer("replace")),
  ]);
  closeDialog();
  const append = (path, values) => draft.edit(() => values.map((value) => ({ action: "append", path, value })));
  if (use === "replace") await draft.replaceEdited(imported.text, keptScenes(draft.preview.document, imported));
  if (use === "add") await append(["outputs"], outputs);
  if (use === "join") await append(["outputs", line, "fixtures"], withKeysOf(outputs[0], draft.saved.schema));
}

// The scenes are not part of a rig's wiring, so they stay unless the upload brings its own.
function keptScenes(patch, imported) {
  if (!patch?.scenes || !imported.keys.length || imported.keys.includes("scenes")) return [];
  return SCENE_KEYS.filter((key) => key in patch).map((key) => ({ action: "set", path: [key], value: patch[key] }));
}

function lossesOfReplacing(patch, imported) {
  const isLimited = (outputs) => listOf(outputs).some((output) => output?.max_amps);
  const losses = [];
  if (isLimited(patch?.outputs) || patch?.supplies) {
    losses.push("Replace the patch drops your current limits along with the outputs. Check `max_amps` and `supplies` before you apply");
  }
  if (patch?.scenes && !keptScenes(patch, imported).length) {
    losses.push("Replace the patch also replaces your list of scenes. Their files stay on the card");
  }
  return losses;
}

async function importFiles(files, controller = null) {
  try {
    return await post("editor/import", { files, controller });
  } catch (error) {
    if (!error.answer?.choices) throw error;
    const chosen = await ask("Upload", (answer) => [
      paragraph("Which controller does this node replace?", "question"),
      ...error.answer.choices.map((name) => button(name, () => answer(name))),
    ]);
    return chosen === null ? null : importFiles(files, chosen);
  }
}

// Fixtures that leave their output take along what it set for them, such as the colour order.
function withKeysOf(output, schema) {
  const inherited = Object.entries(output).filter(([key]) => key !== "name" && key in schema.$defs.Fixture.properties);
  return listOf(output.fixtures).map((fixture) => (fixture.skip ? fixture : { ...Object.fromEntries(inherited), ...fixture }));
}
