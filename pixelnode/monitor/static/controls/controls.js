// The controls. They show what the node reports, so two pages never disagree for long.

import { showOverride } from "../header/banners.js";
import { post } from "../shared/api.js";
import { byId, setOptions, setText } from "../shared/dom.js";
import { showOutcome } from "./outcome.js";

export class Controls {
  #override = { blackout: false, master: 1, pattern: null };
  #outputs = [];
  #patternButtons = document.querySelectorAll("[data-pattern]");
  #isSendingMaster = false;
  #onAnswer;

  constructor(onAnswer) {
    this.#onAnswer = onAnswer;
    const onClick = (id, action) => byId(id).addEventListener("click", action);
    onClick("blackout", () => this.#send("blackout", { on: !this.#override.blackout }));
    onClick("release", () => this.#send("release"));
    onClick("identify", () => this.#send("identify", { fixture: byId("fixture").value }));
    onClick("walk", () => this.#send("walk", { output: byId("output").value }));
    onClick("led-back", () => this.#lightLed(-1));
    onClick("led-on", () => this.#lightLed(1));
    onClick("reload", () => this.#reload());
    for (const button of this.#patternButtons) {
      button.addEventListener("click", () => this.#send("pattern", { name: button.dataset.pattern }));
    }
    byId("master").addEventListener("input", () => this.#sendMaster());
    byId("output").addEventListener("change", () => this.#limitLed());
    byId("led-form").addEventListener("submit", (event) => {
      event.preventDefault();
      this.#lightLed(0);
    });
  }

  setRig(rig) {
    this.#outputs = rig.outputs;
    setOptions(byId("fixture"), rig.fixtures.filter((each) => each.channels).map((each) => each.name));
    setOptions(byId("output"), rig.outputs.map((each) => each.name));
    this.#limitLed();
  }

  followPixel(pixel) {
    if (pixel.fixture.channels) byId("fixture").value = pixel.fixture.name;
    byId("output").value = pixel.output.name;
    byId("led").value = pixel.number;
    this.#limitLed();
  }

  show(override) {
    this.#override = override;
    showOverride(override);
    byId("blackout").setAttribute("aria-pressed", override.blackout);
    for (const button of this.#patternButtons) {
      button.setAttribute("aria-pressed", button.dataset.pattern === override.pattern?.name);
    }
    if (!this.#isSendingMaster) byId("master").value = Math.round(100 * override.master);
    setText(byId("master-level"), `${byId("master").value}%`);
  }

  async #send(control, body) {
    try {
      const override = await post(control, body);
      this.show(override);
      this.#onAnswer(override);
      showOutcome("good", "");
    } catch (error) {
      const isLocked = !byId("token-form").hidden;
      showOutcome("error", isLocked ? "Enter the token first." : `Not done: ${error.message}.`);
      if (isLocked) byId("token").focus();
    }
  }

  // One request at a time, and the last of them has the slider's final place.
  async #sendMaster() {
    if (this.#isSendingMaster) return;
    this.#isSendingMaster = true;
    for (let sent = null; sent !== byId("master").value; ) {
      sent = byId("master").value;
      await this.#send("master", { level: sent / 100 });
    }
    this.#isSendingMaster = false;
  }

  #limitLed() {
    const led = byId("led");
    led.max = (this.#outputs[byId("output").selectedIndex]?.leds ?? 1) - 1;
    if (led.valueAsNumber > Number(led.max)) led.value = led.max;
  }

  #lightLed(step) {
    const led = byId("led");
    led.value = Math.min(Math.max(Math.round(led.valueAsNumber || 0) + step, 0), Number(led.max));
    this.#send("walk", { output: byId("output").value, led: led.valueAsNumber });
  }

  async #reload() {
    showOutcome("quiet", "Reading the patch…");
    try {
      await post("reload");
      showOutcome("good", "The patch is reloaded.");
    } catch (error) {
      showOutcome("error", `Not reloaded:\n${error.message}`);
    }
  }
}
