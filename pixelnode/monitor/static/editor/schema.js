// Reads the patch's JSON Schema: what kind of field a key needs, and what may go into it.

import { whole } from "../shared/words.js";

const WIDE_RANGE = 1e5; // such a limit tells a technician nothing

export class Schema {
  constructor(root) {
    this.root = root;
  }

  named(name) {
    return this.root.$defs[name];
  }

  // `kind` is section, sections, choice, rows, list or text. The first two have `section`.
  describe(property) {
    const forms = [property, ...(property.anyOf ?? [])];
    const section = this.#sectionAmong(forms);
    if (section) return { kind: "section", section };
    const list = forms.find((form) => form.type === "array");
    if (list) {
      const items = [list.items, ...(list.items.anyOf ?? [])];
      const inner = this.#sectionAmong(items);
      if (inner) return { kind: "sections", section: inner };
      return { kind: items.some((item) => item.type === "array") ? "rows" : "list" };
    }
    const choices = choicesOf(property);
    return choices ? { kind: "choice", choices } : { kind: "text" };
  }

  #sectionAmong(forms) {
    const reference = forms.find((form) => form.$ref)?.$ref;
    return reference && this.named(reference.split("/").at(-1));
  }
}

// Each is a value and its label.
function choicesOf(property) {
  if (property.type === "boolean") return [["true", "yes"], ["false", "no"]];
  return property["x-choices"] ?? property.enum?.map((value) => [String(value), String(value)]);
}

export function helpOf(property) {
  const { description = "", minimum, maximum } = property;
  const hasRange = maximum < WIDE_RANGE && !property["x-choices"];
  return hasRange ? `${description} ${minimum} to ${whole(maximum)}.` : description;
}

export function defaultOf({ default: value }) {
  if (typeof value === "boolean") return value ? "yes" : "no";
  return value === null || value === undefined ? "" : String(value);
}

export const isKeys = (value) => typeof value === "object" && value !== null && !Array.isArray(value);
export const listOf = (value) => (Array.isArray(value) ? value : []);
export const valueAt = (document, path) => path.reduce((value, key) => value?.[key], document);

// A fixture takes `channels` from its output unless it has its own.
export const lacksChannels = (fixture, output) => String(fixture?.channels ?? output?.channels).toLowerCase() === "none";

// As `check` writes it.
export const keyOf = (path) => path.map((key) => (typeof key === "number" ? `[${key}]` : `.${key}`)).join("").slice(1);
