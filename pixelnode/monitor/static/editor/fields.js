// Turns a key of the schema into its field, and what is typed there into the key's value.

import { element } from "../shared/dom.js";
import { withCode } from "../shared/words.js";
import { defaultOf, helpOf, isKeys, keyOf, listOf } from "./schema.js";

const SEPARATOR = /[\s,;]+/;
const MOST_ROWS = 200;

// `context` has the schema and the draft's faults. `inherited` is what the key would be without a value.
export function fieldFor(context, path, property, value, inherited) {
  const { kind, section, choices } = context.schema.describe(property);
  if (kind === "section") return sectionField(context, path, property, section, value);
  if (kind === "sections") return sectionsField(context, path, property, section, value);
  const fallback = inherited ?? defaultOf(property);
  const control = (attributes) => {
    const own = { ...attributes, "data-path": JSON.stringify(path), "data-kind": kind, "data-value": typed(value) };
    if (choices) return choice(own, choices, fallback);
    if (kind === "rows") return element("textarea", { ...own, rows: 5, wrap: "off", ...tooLong(value) });
    const keyboard = property.minimum >= 0 ? { inputmode: property.type === "integer" ? "numeric" : "decimal" } : {};
    const list = property.examples ? { list: `${own.id}-examples` } : {};
    return element("input", { ...own, ...keyboard, ...list, placeholder: fallback, autocomplete: "off", autocapitalize: "off" });
  };
  const isWide = kind === "rows" || path.at(-1) === "name";
  const help = { rows: " A row on each line.", list: " Put commas between them." }[kind] ?? "";
  const id = `key-${keyOf(path)}`;
  const field = labelled(id, property.title, helpOf(property) + help, control, faultsAt(context, path), isWide);
  const examples = property.examples?.map((example) => element("option", { value: example }));
  if (examples && !choices) field.append(element("datalist", { id: `${id}-examples` }, ...examples));
  return field;
}

export function labelled(id, title, help, control, faults = [], isWide = false) {
  return element(
    "div",
    { class: isWide ? "field wide" : "field" },
    element("label", { for: id }, title),
    control({ id, "aria-describedby": `${id}-help`, "aria-invalid": faults.length > 0 }),
    element("small", { id: `${id}-help` }, help, ...faults),
  );
}

// Undefined if the field is empty.
export function valueOf({ value, dataset }) {
  const cells = (text) => text.split(SEPARATOR).filter(Boolean);
  if (!value.trim()) return undefined;
  if (dataset.kind === "list") return cells(value).length === 1 ? cells(value)[0] : cells(value);
  if (dataset.kind !== "rows") return value.trim();
  const rows = value.split("\n").filter((row) => row.trim());
  return rows.map((row) => (row.trim() === "null" ? null : cells(row)));
}

// Also those about an item of the key's list.
export const faultsAt = ({ faults }, path) =>
  faults
    .filter(({ key }) => [key, key.replace(/(\[\d+])+$/, "")].includes(keyOf(path)))
    .map(({ message }) => element("p", { class: "error" }, ...withCode(message)));

function typed(value) {
  if (!Array.isArray(value)) return isKeys(value) ? JSON.stringify(value) : (value ?? "");
  const hasRows = value.some(Array.isArray);
  if (hasRows && value.length > MOST_ROWS) return `${value.length} rows. Change them in the text.`;
  return hasRows ? value.map((row) => (row === null ? "null" : typed(row))).join("\n") : value.join(", ");
}

const tooLong = (value) => (listOf(value).length > MOST_ROWS ? { readonly: "" } : {});

// A value that is not on offer, such as a mistyped one, is shown as it stands.
function choice(attributes, choices, fallback) {
  const value = attributes["data-value"];
  const known = choices.find((pair) => pair.includes(value.toLowerCase()));
  const options = [["", fallback ? `${fallback} (default)` : "Default"], ...choices, ...(known || !value ? [] : [[value, value]])];
  return element(
    "select",
    { ...attributes, "data-value": known?.[0] ?? value },
    ...options.map(([each, label]) => element("option", { value: each }, label)),
  );
}

function group(context, path, title, help, ...children) {
  const head = [element("legend", {}, title), help && element("small", {}, help)];
  return element("fieldset", { class: "group fields" }, ...head, ...children, ...faultsAt(context, path));
}

// It comes first in its group, so that it keeps the focus as the group fills and empties.
const editButton = (label, action, path, value) =>
  element("button", { type: "button", "data-edit": JSON.stringify({ action, path, value }) }, label);

function fieldsOf(context, path, section, values) {
  const keys = Object.entries(section.properties);
  return keys.map(([key, property]) => {
    const field = fieldFor(context, [...path, key], property, values?.[key]);
    // It is hidden and not left out, so that the field with the focus keeps its place among the others.
    const needed = property["x-needs"];
    field.hidden = Boolean(needed) && values?.[needed] === undefined && values?.[key] === undefined;
    return field;
  });
}

function sectionField(context, path, property, section, value) {
  const { title, description, isShape } = property;
  const name = title.replace(/^[A-Z][a-z]+( |$)/, (word) => word.toLowerCase());
  if (value === undefined) {
    return group(context, path, title, description, editButton(`Add ${name}`, "set", path, section["x-new"] ?? {}));
  }
  const remove = !isShape && editButton(`Remove ${name}`, "remove", path);
  return group(context, path, title, description, remove, ...fieldsOf(context, path, section, value));
}

function sectionsField(context, path, { title, description }, section, value) {
  const items = listOf(value).map((item, index) => {
    const own = [...path, index];
    const remove = editButton("Remove this one", "remove", own);
    return group(context, own, `Number ${index + 1}`, "", remove, ...fieldsOf(context, own, section, item));
  });
  return group(context, path, title, description, editButton("Add one", "append", path, newItem(section, listOf(value))), ...items);
}

// A name or a `select` value that another item has would be a fault.
function newItem(section, others) {
  const item = { ...section["x-new"] };
  const isTaken = (name) => others.some((other) => String(other?.name).toLowerCase() === name);
  for (let number = 2; item.name && isTaken(item.name); number++) item.name = `${section["x-new"].name} ${number}`;
  if (section.properties.select) {
    const values = others.map((other, index) => Number(other?.select ?? index + 1));
    let free = 1;
    while (values.includes(free)) free += 1;
    if (values.includes(others.length + 1)) item.select = free;
  }
  return item;
}
