// The scenes: who has the LEDs, playing one, and with `web.edit` making and changing them.

import { get, post, put } from "../shared/api.js";
import { byId, element, setText, update } from "../shared/dom.js";
import { colorSamples, lookText } from "../shared/looks.js";
import { sentence, withCode } from "../shared/words.js";
import { listenForUnusedFiles, refreshUnusedFiles } from "./unused-files.js";

const POLL_MS = 500;
const WHY = { play: "started from this page", select: "selected by the desk", idle: "as no desk sends" };

export class Scenes {
  #scenes = [];
  #canEdit = false;
  #mayEdit = false;
  #isRecording = false;
  #isFollowing = false;
  #reloads = null;
  #toldRecovery = null;
  #onOverride;

  constructor(onOverride) {
    this.#onOverride = onOverride;
    document.addEventListener("access", ({ detail: access }) => {
      byId("scenes-set").disabled = !access.may_control;
      byId("scene-form").hidden = !(this.#canEdit = access.can_edit);
      this.#mayEdit = access.can_edit && access.may_control;
      this.#catchUp();
    });
    listenForUnusedFiles(attempt);
    // The Patch view can make or discard a waiting patch without a reload of the node.
    window.addEventListener("hashchange", () => this.#catchUp());
    byId("scenes").addEventListener("click", ({ target: { dataset } }) => {
      if (dataset.action) this.#act(dataset.action, this.#scenes[dataset.index]);
    });
    byId("scene-form").addEventListener("submit", (event) => event.preventDefault());
    byId("record").addEventListener("click", () => this.#record());
    byId("snapshot").addEventListener("click", () => this.#make((name) => post("scenes/snapshot", { name })));
    byId("upload-scene").addEventListener("click", () => byId("scene-file").click());
    byId("scene-file").addEventListener("change", ({ target }) => {
      const [file] = target.files;
      const upload = (name) => put(`scenes/upload?name=${encodeURIComponent(name)}`, file);
      if (file) this.#make(upload, file.name.replace(/\.fseq$/i, "").slice(0, 63)).then(() => (target.value = ""));
    });
  }

  show({ scenes, override, patch, sources }) {
    this.#scenes = scenes;
    if (this.#reloads !== patch.reloads) this.#catchUp();
    this.#reloads = patch.reloads;
    setText(byId("owner"), ownerText(override, sources.length > 0));
    const none = this.#canEdit ? "Keep a colour or an effect, record the desk, take a snapshot, or upload a sequence." : "The patch has no `scenes`.";
    const items = scenes.map((scene, index) => this.#item(scene, index, override.scene));
    update(byId("scenes"), items.length ? items : [element("li", {}, element("p", { class: "quiet" }, ...withCode(none)))]);
  }

  #item(scene, index, playing) {
    const isPlaying = playing?.is_saved && playing.name === scene.name;
    const button = (action, label, state = {}) =>
      element("button", { type: "button", "data-action": action, "data-index": index, "aria-label": `${label}: ${scene.name}`, ...state }, label);
    const length = scene.seconds > scene.step_ms / 1000 ? `${isPlaying ? `${clock(playing.position_s)} of ` : ""}${clock(scene.seconds)}` : "still";
    return element(
      "li",
      {},
      element(
        "p",
        {},
        element("strong", isPlaying ? { class: "good" } : {}, `${scene.select}  ${scene.name}`),
        element("span", { class: scene.problem ? "warning" : "quiet" }, ` · ${scene.keys ? lookText(scene.keys) : scene.playable ? length : "cannot be played"}`),
        scene.keys && colorSamples(scene.keys),
        scene.idle && !this.#canEdit && element("span", { class: "quiet" }, " · idle"),
      ),
      button("play", "Play", { "aria-pressed": Boolean(isPlaying) && playing.why === "play" }),
      ...(this.#canEdit ? [button("idle", "Idle", { "aria-pressed": scene.idle }), button("rename", "Rename"), button("delete", "Delete")] : []),
    );
  }

  async #act(action, { name: scene, idle }) {
    const name = action === "rename" && prompt("The scene's new name", scene);
    if (action === "play") await attempt(async () => this.#onOverride(await post("play", { scene })));
    else if (action === "idle") await attempt(() => post("scenes/idle", { scene: idle ? null : scene }));
    else if (name) await attempt(() => post("scenes/rename", { scene, name }));
    else if (action === "delete" && confirm(`Delete the scene "${scene}" for good?`)) {
      await attempt(() => post("scenes/delete", { scene }));
    }
  }

  #newName(offered) {
    const isFree = (name) => !this.#scenes.some((scene) => scene.name.toLowerCase() === name);
    const numbered = Array.from({ length: this.#scenes.length + 1 }, (_, index) => `scene-${index + 1}`);
    return byId("scene-name").value.trim() || offered || numbered.findLast(isFree);
  }

  #make(request, offeredName) {
    return attempt(() => request(this.#newName(offeredName)));
  }

  async #record() {
    if (this.#isRecording) await attempt(() => post("scenes/stop"), "Saving…");
    else {
      const started = await attempt(() => post("scenes/record", { name: this.#newName() }));
      if (started) this.#showRecording(started);
      await this.#followRecording();
    }
  }

  #catchUp() {
    if (!this.#mayEdit) return;
    refreshUnusedFiles();
    this.#followRecording();
  }

  // The node records, so this also finds a recording that another page began, or that a restart cut short.
  async #followRecording() {
    if (this.#isFollowing) return;
    this.#isFollowing = true;
    do {
      this.#showRecording(await get("scenes/recording").catch(() => null));
      if (this.#isRecording) await new Promise((resolve) => setTimeout(resolve, POLL_MS));
    } while (this.#isRecording && this.#mayEdit);
    this.#isFollowing = false;
  }

  #showRecording(state) {
    if (!state) {
      if (this.#isRecording) say("warning", "The node does not answer. What it has recorded is kept, and becomes a scene when it starts again.");
      return;
    }
    const { recording, last } = state;
    const isNewsOfRecovery = last?.is_recovered && JSON.stringify(last) !== this.#toldRecovery;
    if (isNewsOfRecovery) this.#toldRecovery = JSON.stringify(last);
    if (!recording && last && (this.#isRecording || isNewsOfRecovery)) {
      sayMade(last);
      refreshUnusedFiles();
    } else if (!recording && this.#isRecording) say("warning", "The node has restarted. What it had recorded is kept.");
    this.#isRecording = Boolean(recording);
    byId("record").setAttribute("aria-pressed", this.#isRecording);
    setText(byId("record"), recording ? "Stop recording" : "Record");
    if (recording) say("warning", recording.has_begun ? `Recording "${recording.name}": ${clock(recording.seconds)}` : "Waiting for a desk…");
  }
}

const clock = (seconds) => `${Math.floor(seconds / 60)}:${String(Math.floor(seconds % 60)).padStart(2, "0")}`;

function ownerText({ owner, scene }, hasDesk) {
  if (owner === "blackout" || owner === "pattern") return `The ${owner === "pattern" ? "test pattern" : owner} has the LEDs.`;
  if (!scene) return hasDesk ? "The desk has the LEDs." : "No desk sends, and no scene plays.";
  if (!scene.is_saved) return `The ${scene.keys.effect ? "effect" : "colour"} from this page has the LEDs.`;
  if (owner === "desk") return `The desk has the LEDs, and "${scene.name}" those that it does not send.`;
  return `"${scene.name}" has the LEDs, ${WHY[scene.why]}.`;
}

function say(level, text) {
  byId("scene-outcome").replaceChildren(...(text ? [element("span", { class: level }, ...withCode(text))] : []));
}

function sayMade({ name, error, cut_short: cutShort, lost, warnings = [] }) {
  if (error) return say("error", `Not done: ${error}`);
  const trouble = cutShort ? ` It was cut short: ${cutShort}.` : lost ? ` The card was too slow for ${lost} frames.` : "";
  say(trouble || warnings.length ? "warning" : "good", [`"${name}" is saved.${trouble}`, ...warnings.map(sentence)].join(" "));
  byId("scene-name").value = "";
}

// Null if it fails.
async function attempt(request, meanwhile = "Working…") {
  say("quiet", meanwhile);
  try {
    const answer = await request();
    if (answer.file) sayMade(answer);
    else say("warning", (answer.warnings ?? []).map(sentence).join(" "));
    return answer;
  } catch (error) {
    say("error", `Not done: ${error.message}`);
    return null;
  } finally {
    if (!byId("scene-form").hidden) refreshUnusedFiles();
  }
}
