// The form for whatever is chosen in the outline: the node, an output or a fixture.

import { byId, element, setText, update } from "../shared/dom.js";
import { faultsAt, fieldFor, labelled, valueOf } from "./fields.js";
import { isKeys, keyOf, lacksChannels, valueAt } from "./schema.js";

const IN_THE_OUTLINE = ["outputs", "fixtures"];
const KEPT_BY_A_SKIP = ["name", "order", "supply", "idle_ma", "volts"];
const TAKEN_FROM_THE_MIRRORED = ["universe", "channel", "channels", "pixels_per_universe", "split_pixels"];
const FOR_PIXEL_CHANNELS = ["universe", "channel", "pixels_per_universe", "split_pixels", "channels_per_universe"];

export class Form {
  #draft;
  #schema;
  #path = [];
  #run = null;
  #prominent = new Set(); // keys stay where they were when the item was chosen, or they would jump while typing
  #shape = null;
  #lacksChannels = false;

  constructor(draft, schema) {
    this.#draft = draft;
    this.#schema = schema;
    const form = byId("form-set");
    form.addEventListener("focusin", () => (this.#run = Symbol("typing")));
    form.addEventListener("input", ({ target }) => {
      if (target.id === "shape") this.#changeShape(target.value);
      else this.#change(target);
    });
    form.addEventListener("click", ({ target }) => {
      if (target.dataset.edit) draft.edit(() => [JSON.parse(target.dataset.edit)]);
    });
  }

  // While `isTyping`, the field with the focus is ahead of the draft, and is left alone.
  show(path, isTyping) {
    const { document: patch, faults } = this.#draft.preview;
    byId("form-stuck").hidden = patch !== null;
    byId("form-set").disabled = patch === null;
    if (patch === null) return;
    const section = { 0: this.#schema.root, 2: this.#schema.named("Output"), 4: this.#schema.named("Fixture") }[path.length];
    const values = isKeys(valueAt(patch, path)) ? valueAt(patch, path) : {};
    const shapes = section["x-shapes"] ?? [];
    const shape = shapes.findLast(({ key }) => key in values && key !== "mirror") ?? shapes.find(({ key }) => key in values);
    if (keyOf(path) !== keyOf(this.#path) || !isTyping) {
      [this.#prominent, this.#shape, this.#run] = [new Set(Object.keys(values)), null, Symbol("typing")];
      this.#lacksChannels = path.length === 4 && lacksChannels(values, valueAt(patch, path.slice(0, 2)));
    }
    this.#path = path;
    this.#shape = shape?.key ?? this.#shape ?? shapes[0]?.key;

    const context = { schema: this.#schema, faults };
    const output = path.length === 4 ? valueAt(patch, path.slice(0, 2)) : null;
    const field = (key) => {
      const property = { ...section.properties[key], isShape: key === this.#shape };
      return fieldFor(context, [...path, key], property, values[key], key === "name" ? undefined : output?.[key]);
    };
    const [first, more] = this.#keys(section, values);
    const fields = first.map(field);
    if (shapes.length) fields.splice(first.indexOf("channel") + 1 || 1, 0, this.#shapeField(shapes), field(this.#shape));
    const own = path.length ? faultsAt(context, path) : [];
    update(byId("form"), [...fields, ...(own.length ? [element("div", { class: "field wide" }, ...own)] : [])]);
    update(byId("more-form"), more.map(field));
    for (const control of byId("form-set").querySelectorAll("[data-value]")) {
      const isAhead = isTyping && control === document.activeElement;
      if (!isAhead && control.value !== control.dataset.value) control.value = control.dataset.value;
    }
    setText(byId("form-heading"), titleOf(path));
    byId("guide-order").hidden = !path.length || this.#shape === "skip";
    byId("guide-length").hidden = this.#shape !== "pixels";
  }

  #keys(section, values) {
    const isShape = (key) => section["x-shapes"]?.some((shape) => shape.key === key);
    const isUseless = (key) => this.#excludes(this.#shape, key) || (this.#lacksChannels && FOR_PIXEL_CHANNELS.includes(key));
    const applies = (key) => key in values || this.#prominent.has(key) || (!isShape(key) && !isUseless(key));
    const keys = Object.keys(section.properties).filter(
      (key) => !IN_THE_OUTLINE.includes(key) && !section.properties[key].readOnly && key !== this.#shape && applies(key),
    );
    const first = section["x-first"].filter((key) => keys.includes(key));
    const rest = keys.filter((key) => !first.includes(key));
    const isProminent = (key) => this.#prominent.has(key) && key !== "position";
    return [[...first, ...rest.filter(isProminent)], rest.filter((key) => !isProminent(key))];
  }

  #excludes(shape, key) {
    return shape === "skip" ? !KEPT_BY_A_SKIP.includes(key) : shape === "mirror" && TAKEN_FROM_THE_MIRRORED.includes(key);
  }

  #shapeField(shapes) {
    const options = shapes.map(({ key, title }) => element("option", { value: key }, title));
    const select = (attributes) => element("select", { ...attributes, "data-value": this.#shape }, ...options);
    return labelled("shape", "Shape", "How its LEDs are laid out.", select);
  }

  #change(control) {
    const [path, value] = [JSON.parse(control.dataset.path), valueOf(control)];
    const edit = value === undefined ? { action: "remove", path } : { action: "set", path, value };
    this.#draft.edit(() => [edit], { run: control.tagName === "SELECT" ? null : this.#run });
  }

  // As one run, so that arrow keys can pass over the other shapes without losing the address.
  #changeShape(key) {
    const [path, shapes] = [this.#path, this.#schema.named("Fixture")["x-shapes"]];
    const keys = Object.keys(this.#schema.named("Fixture").properties);
    const leaving = keys.filter((each) => each !== key && (shapes.some((shape) => shape.key === each) || this.#excludes(key, each)));
    const { value } = shapes.find((shape) => shape.key === key);
    const edits = [
      { action: "default", path: [...path, key], value },
      ...leaving.map((each) => ({ action: "remove", path: [...path, each] })),
    ];
    for (const each of leaving) this.#prominent.delete(each);
    this.#draft.edit(() => edits, { run: this.#run });
  }
}

function titleOf([, output, , fixture]) {
  if (output === undefined) return "The node";
  return fixture === undefined ? `Output ${output + 1}` : `Fixture ${fixture + 1} of output ${output + 1}`;
}
