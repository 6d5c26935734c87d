// Two steps that ask the real LEDs what nobody should have to guess: their colour order, and their number.
// The node runs a stand-in patch meanwhile, and goes back to its own by itself if this page disappears.

import { post } from "../shared/api.js";
import { byId, element } from "../shared/dom.js";
import { sentence } from "../shared/words.js";
import { ask, button, closeDialog, isAsking, paragraph, row, say, showInDialog } from "./dialog.js";
import { listOf, valueAt } from "./schema.js";

const COLORS = { r: "Red", g: "Green", b: "Blue", w: "White" };
const PATTERNS = ["red", "green", "blue"]; // each lights one place in the chip's order
const STEPS = [-100, -10, -1, 1, 10, 100];
const SECONDS = 600;
const UNCLEAR =
  "The colour order is unchanged. If the LEDs stayed dark, check the pin, the ground and the power. " +
  "If they showed different colours, the chip has four colours where the patch says three, or the other way round.";

export function listenForGuides(draft, outline) {
  const start = (step, title, guide) => async () => {
    await draft.settled();
    const { path } = outline;
    if (draft.preview.faults.length) return say("error", "Mend the faults first: the LEDs are driven as this patch says.");
    showInDialog(title, paragraph("Getting the LEDs ready…"));
    try {
      const line = await post("editor/guide", { text: draft.text, step, output: path[1], fixture: path[3] ?? null });
      if (isAsking()) await guide(draft, path, line, title);
    } catch (error) {
      say("error", `The guided step has stopped. ${sentence(error.message)}`);
    }
    closeDialog();
    await post("editor/end-guide").catch(() => null);
  };
  byId("guide-order").addEventListener("click", start("order", "Find the colour order", findOrder));
  byId("guide-length").addEventListener("click", start("length", "Count the LEDs", findLength));
}

const simulated = (draft) => !draft.saved.has_pins && paragraph("This node is simulated, so nothing lights. Do this step in the page of the Pi.", "warning");

async function findOrder(draft, path, line, title) {
  const letters = Object.keys(COLORS).slice(0, line.colors);
  let order = "";
  while (order.length < letters.length - 1) {
    await post("pattern", { name: PATTERNS[order.length], seconds: SECONDS });
    const seen = await ask(title, (answer) => [
      simulated(draft),
      paragraph(`Question ${order.length + 1} of ${letters.length - 1}. The first LEDs of ${line.fixture} are lit.`, "quiet"),
      paragraph("Which colour do you see?", "question"),
      row(...letters.map((letter) => button(COLORS[letter], () => answer(letter), { "data-color": letter, ...(order.includes(letter) && { disabled: "" }) }))),
      button("None, or several", () => answer("unclear")),
    ]);
    if (seen === null) return;
    if (seen === "unclear") return say("warning", UNCLEAR);
    order += seen;
  }
  order += letters.find((letter) => !order.includes(letter));
  // An output's order would not reach a fixture that has its own.
  const fixturePath = [...path.slice(0, 2), "fixtures", line.item];
  const isAlone = listOf(valueAt(draft.preview.document, fixturePath.slice(0, 3))).length === 1;
  const hasOwn = valueAt(draft.preview.document, fixturePath).order;
  const owner = hasOwn || (path.length === 4 && !isAlone) ? fixturePath : path.slice(0, 2);
  await draft.edit(() => [{ action: "set", path: [...owner, "order"], value: order }]);
  say("good", `The colour order is ${order.toUpperCase()}. Apply puts it to work.`);
}

async function findLength(draft, path, line, title) {
  const typed = Number(valueAt(draft.preview.document, path).pixels);
  const number = element("input", { type: "number", min: 1, max: line.leds, "aria-label": "The lit LED, counted from 1" });
  const trouble = paragraph("", "error");
  let [count, sent, isSending] = [0, 0, false];

  async function light(wanted) {
    number.value = count = Math.min(Math.max(Math.round(wanted) || 1, 1), line.leds);
    if (isSending) return;
    isSending = true;
    while (sent !== count) {
      sent = count;
      const request = post("walk", { output: line.output, led: line.first_led + sent - 1, seconds: SECONDS });
      trouble.textContent = await request.then(({ guided }) => (guided ? "" : "This step has timed out. Start it again."), (error) => sentence(error.message));
    }
    isSending = false;
  }

  number.addEventListener("input", () => number.value && light(number.valueAsNumber));
  await light(typed);
  const found = await ask(title, (answer) => [
    simulated(draft),
    paragraph(`Step the lit LED to the last one of ${line.fixture}.`, "question"),
    paragraph(`If none is lit, you are past the end: step back. This line can be counted up to ${line.leds}.`, "quiet"),
    number,
    row(...STEPS.map((step) => button(step > 0 ? `+${step}` : `−${-step}`, () => light(count + step)))),
    trouble,
    button("This is the last LED", () => answer(count), { class: "primary" }),
  ]);
  if (found === null) return;
  await draft.edit(() => [{ action: "set", path: [...path, "pixels"], value: found }]);
  say("good", `The fixture has ${found} LEDs. Apply puts that to work.`);
}
