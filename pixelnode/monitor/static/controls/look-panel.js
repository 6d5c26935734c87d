// @ts-check
// The panel of colours and effects. Each change plays at once, without being saved, and with `web.edit` the look
// can be kept as a scene. The panel shows the look that the node reports, so all open pages agree.

import { post } from "../shared/api.js";
import { element, setText } from "../shared/dom.js";
import { capitalized, colorName, screenColor } from "../shared/looks.js";
import { percent, sentence, withCode } from "../shared/words.js";

/** @typedef {import("../shared/looks.js").LookKeys} LookKeys */
/** @typedef {import("../shared/looks.js").LookChoices} LookChoices */
/** @typedef {import("../shared/looks.js").LookValues & {effect: string}} Look A plain colour's `effect` is empty. */
/** @typedef {{blackout: boolean, scene: {why: string, keys: LookKeys | null} | null}} Override */

// A status that left the node before a change can arrive after it. It would move the controls back.
const STALE_STATUS_MS = 1000;
// These are in cycles a second. The slider's first step stands still, and each later one is faster by one ratio.
const SLOWEST_SPEED = 1 / 60;
const FASTEST_SPEED = 4;
const SPEED_STEPS = 100;
const ANGLES = new Map([[0, "Left to right"], [180, "Right to left"], [90, "Top to bottom"], [270, "Bottom to top"]]);
const OTHER_ANGLE = 45;
const ALONG_THE_WIRE = ["forward", "backward"];

const part = (/** @type {string} */ name) => /** @type {HTMLElement} */ (document.getElementById(`look-${name}`));
const field = (/** @type {string} */ name) => /** @type {HTMLInputElement} */ (part(name));

export class LookPanel {
  /** @type {LookChoices | null} */
  #choices = null;
  /** @type {Look | null} It is null until the node has sent its choices. */
  #look = null;
  #isPlaying = false;
  /** @type {LookKeys | null} This is the newest change that has not been sent. */
  #waiting = null;
  #isSending = false;
  #answeredMs = -Infinity;
  #isKeeping = false;
  /** @type {string[]} */
  #sceneNames = [];
  #onOverride;

  /** @param {(override: Override) => void} onOverride is given the node's answer to each change */
  constructor(onOverride) {
    this.#onOverride = onOverride;
    document.addEventListener("access", (event) => {
      const access = /** @type {CustomEvent<{may_control: boolean, can_edit: boolean}>} */ (event).detail;
      part("set").toggleAttribute("disabled", !access.may_control);
      part("keep-form").hidden = !access.can_edit;
      part("cannot-keep").hidden = access.can_edit;
    });
    /** @type {(name: string, action: (value: string) => void) => void} */
    const onInput = (name, action) => part(name).addEventListener("input", () => action(field(name).value));
    onInput("color", (color) => this.#chooseColor(color));
    onInput("color2", (color2) => this.#change({ color2 }));
    onInput("color2-name", (color2) => this.#change({ color2 }));
    onInput("speed", (step) => this.#change({ speed: speedAt(Number(step)) }));
    onInput("size", (hundredths) => this.#change({ size: Number(hundredths) / 100 }));
    onInput("direction", (value) => this.#change({ direction: Number.isNaN(Number(value)) ? value : Number(value) }));
    onInput("angle", (degrees) => this.#change({ direction: Number(degrees) }));
    part("keep-form").addEventListener("submit", (event) => {
      event.preventDefault();
      this.#keep();
    });
  }

  /** @param {LookChoices} choices */
  setChoices(choices) {
    // They come again with each reload of the patch. New buttons would lose the keyboard's focus.
    if (JSON.stringify(choices) === JSON.stringify(this.#choices)) return;
    this.#choices = choices;
    this.#look = { effect: "", ...choices.defaults };
    const colors = Object.entries(choices.colors);
    const swatches = colors.map(([name, color]) => {
      const attributes = { type: "button", value: color, title: capitalized(name), "aria-label": `Colour: ${name}` };
      const swatch = element("button", attributes);
      swatch.style.background = color;
      swatch.addEventListener("click", () => this.#chooseColor(color));
      return swatch;
    });
    const effects = ["", ...Object.keys(choices.effects)].map((effect) => {
      const button = element("button", { type: "button", value: effect }, capitalized(effect || "no effect"));
      button.addEventListener("click", () => this.#chooseEffect(effect));
      return button;
    });
    part("swatches").replaceChildren(...swatches);
    part("effects").replaceChildren(...effects);
    part("color2-name").replaceChildren(
      ...colors.map(([name, color]) => element("option", { value: color }, capitalized(name))),
      element("option", { value: "", disabled: "" }, "Another colour"),
    );
    part("direction").replaceChildren(
      ...choices.directions.map((value) =>
        element("option", { value }, capitalized(value), ALONG_THE_WIRE.includes(value) && " along the wire"),
      ),
      ...[...ANGLES].map(([value, words]) => element("option", { value }, words)),
      element("option", { value: OTHER_ANGLE }, "Another angle"),
    );
    this.#draw();
  }

  /** @param {{override: Override, scenes: {name: string}[]}} status */
  showStatus({ override, scenes }) {
    if (performance.now() - this.#answeredMs < STALE_STATUS_MS) return;
    this.#sceneNames = scenes.map((scene) => scene.name.toLowerCase());
    this.#follow(override);
  }

  /**
   * Takes the node's answer to any control of this page, which is newer than any status so far.
   * @param {Override} override
   */
  showAnswer(override) {
    this.#answeredMs = performance.now();
    this.#follow(override);
  }

  // On a slow network, a change that still waits would otherwise play again after Release.
  dropWaitingChange() {
    this.#waiting = null;
  }

  /** @param {Override} override */
  #follow({ scene, blackout }) {
    if (this.#isSending || !this.#choices || !this.#look) return;
    const keys = scene?.why === "play" ? scene.keys : null;
    const used = Object.entries(this.#choices.defaults).filter(([key]) => keys && this.#uses(keys.effect, key));
    // Values that the playing look does not use stay as they are, ready for the next effect.
    this.#look = { ...this.#look, effect: "", ...Object.fromEntries(used), ...keys };
    this.#isPlaying = keys !== null;
    setText(part("note"), blackout && keys ? "Blackout is on, so the LEDs stay dark." : "");
    this.#draw();
  }

  /** @type {(effect: string | undefined, key: string) => boolean} */
  #uses = (effect, key) => (effect ? Boolean(this.#choices?.effects[effect]?.includes(key)) : key === "color");

  /** @param {string} color */
  #chooseColor(color) {
    // A rainbow would ignore the colour, and the tap would seem to do nothing.
    this.#change(this.#uses(this.#look?.effect, "color") ? { color } : { color, effect: "" });
  }

  /** @param {string} effect */
  #chooseEffect(effect) {
    if (!this.#choices || !this.#look) return;
    const { color, color2 } = this.#choices.defaults;
    // An effect between two equal colours could not be seen.
    if (!effect || this.#look.color !== this.#look.color2) this.#change({ effect });
    else this.#change(this.#look.color === color2 ? { effect, color } : { effect, color2 });
  }

  /** @param {Partial<Look>} changed */
  #change(changed) {
    if (!this.#look) return;
    this.#look = { ...this.#look, ...changed };
    this.#isPlaying = true;
    this.#waiting = this.#keys(this.#look);
    this.#draw();
    this.#sendChanges();
  }

  /**
   * Returns the keys that make a difference, with colours by their names, as a person would write them in a patch.
   * @param {Look} look
   * @returns {LookKeys}
   */
  #keys({ effect, ...values }) {
    /** @type {Record<string, string | number>} */
    const defaults = { ...this.#choices?.defaults };
    const entries = Object.entries(values)
      .filter(([key, value]) => this.#uses(effect, key) && (key === "color" || value !== defaults[key]))
      .map(([key, value]) => [key, key.startsWith("color") ? colorName(String(value)) : value]);
    return { ...(effect ? { effect } : {}), ...Object.fromEntries(entries) };
  }

  // One request is under way at a time, and the last of them has the newest values.
  async #sendChanges() {
    if (this.#isSending) return;
    this.#isSending = true;
    let override = null;
    while (this.#waiting) {
      const keys = this.#waiting;
      this.#waiting = null;
      try {
        override = await post("play", keys);
        this.#onOverride(override);
        say("good", "");
      } catch (error) {
        override = null;
        sayFailure(error);
      }
    }
    this.#isSending = false;
    // After a failure, the next status puts the controls back to what the node plays.
    if (override) this.showAnswer(override);
  }

  async #keep() {
    if (!this.#look || this.#isKeeping) return;
    if (!this.#isPlaying) return say("warning", "Choose a colour or an effect first.");
    const name = field("name").value.trim() || this.#offeredName(this.#look);
    this.#isKeeping = true;
    say("quiet", "Saving…");
    try {
      /** @type {{warnings?: string[]}} */
      const { warnings = [] } = await post("scenes/keep", { name, keys: this.#keys(this.#look) });
      const saved = `"${name}" is saved. To play it whenever no desk sends, press its Idle button under Scenes.`;
      say(warnings.length ? "warning" : "good", [saved, ...warnings.map(sentence)].join(" "));
      this.#sceneNames.push(name.toLowerCase());
      this.#answeredMs = performance.now();
      field("name").value = "";
      this.#draw();
    } catch (error) {
      sayFailure(error);
    }
    this.#isKeeping = false;
  }

  /** @param {Look} look */
  #offeredName({ effect, color }) {
    const named = this.#uses(effect, "color") && colorName(color) !== color ? colorName(color) : "";
    const stem = `${named} ${effect}`.trim() || "colour";
    let name = stem;
    for (let number = 2; this.#sceneNames.includes(name); number++) name = `${stem} ${number}`;
    return name;
  }

  #draw() {
    if (!this.#look) return;
    const { effect, color, color2, speed, size, direction } = this.#look;
    const showsColor = this.#isPlaying && this.#uses(effect, "color");
    markPressed(part("swatches"), showsColor ? color : null);
    markPressed(part("effects"), this.#isPlaying ? effect : null);
    setValue("color", screenColor(color));
    setText(part("color-text"), showsColor ? capitalized(colorName(color)) : "");
    part("shaping").hidden = !effect;
    part("no-shaping").hidden = Boolean(effect);
    for (const key of ["color2", "speed", "size", "direction"]) part(`${key}-row`).hidden = !this.#uses(effect, key);
    setValue("color2", screenColor(color2));
    setValue("color2-name", colorName(color2) === color2 ? "" : color2);
    // Neighbouring steps can round to one speed, and the slider must not be pulled back from the second of them.
    const step = speedAt(field("speed").valueAsNumber) === speed ? field("speed").valueAsNumber : stepOf(speed);
    setSlider("speed", step, speedText(speed));
    setSlider("size", Math.round(100 * size), size ? percent(size) : "Auto");
    const degrees = typeof direction === "number" ? (direction + 360) % 360 : null;
    setValue("direction", degrees === null ? direction : ANGLES.has(degrees) ? degrees : OTHER_ANGLE);
    part("angle-row").hidden = degrees === null || !this.#uses(effect, "direction");
    if (degrees !== null) setSlider("angle", degrees, `${degrees}°`);
    field("name").placeholder = this.#isPlaying ? this.#offeredName(this.#look) : "";
  }
}

/** @param {number} step */
function speedAt(step) {
  const speed = SLOWEST_SPEED * (FASTEST_SPEED / SLOWEST_SPEED) ** ((step - 1) / (SPEED_STEPS - 1));
  return step ? Number(speed.toPrecision(2)) : 0;
}

/** @param {number} speed */
function stepOf(speed) {
  const share = Math.log(speed / SLOWEST_SPEED) / Math.log(FASTEST_SPEED / SLOWEST_SPEED);
  return speed ? Math.max(1, Math.round(1 + share * (SPEED_STEPS - 1))) : 0;
}

/** @param {number} speed */
function speedText(speed) {
  if (!speed) return "Still";
  return speed < 1 ? `Every ${Number((1 / speed).toPrecision(2))} s` : `${speed} a second`;
}

/** @type {(group: HTMLElement, value: string | null) => void} */
function markPressed(group, value) {
  for (const button of group.querySelectorAll("button")) button.setAttribute("aria-pressed", String(button.value === value));
}

/** @type {(name: string, value: string | number) => void} */
function setValue(name, value) {
  // Setting even the same value would disturb a list or a colour picker that is open.
  if (field(name).value !== String(value)) field(name).value = String(value);
}

/** @type {(name: string, value: number, words: string) => void} */
function setSlider(name, value, words) {
  setValue(name, value);
  part(name).setAttribute("aria-valuetext", words);
  setText(part(`${name}-text`), words);
}

/** @type {(level: string, text: string) => void} */
function say(level, text) {
  part("outcome").replaceChildren(...(text ? [element("span", { class: level }, ...withCode(text))] : []));
}

/** @param {unknown} error */
function sayFailure(error) {
  say("error", `Not done: ${/** @type {Error} */ (error).message}`);
}
