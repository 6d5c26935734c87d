// Builds and updates elements. Strings only ever become text nodes, so no name can be markup.

export const byId = (id) => document.getElementById(id);

// Children that are null, undefined, false or empty are left out.
export function element(tag, attributes, ...children) {
  const made = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children.filter((child) => child || child === 0));
  return made;
}

export const term = (name, ...value) => element("div", {}, element("dt", {}, name), element("dd", {}, ...value));

export function setText(target, text) {
  if (target.textContent !== text) target.textContent = text;
}

// Changes only what differs, so that focus, selected text and a click under way survive.
export function update(parent, children) {
  let old = parent.firstChild;
  for (const fresh of children) {
    const next = old?.nextSibling;
    if (!old) parent.append(fresh);
    else if (old.nodeName !== fresh.nodeName) old.replaceWith(fresh);
    else if (!old.isEqualNode(fresh)) updateNode(old, fresh);
    old = next;
  }
  while (parent.childNodes.length > children.length) parent.lastChild.remove();
}

function updateNode(old, fresh) {
  if (old.nodeType === Node.TEXT_NODE) {
    old.data = fresh.data;
    return;
  }
  for (const name of old.getAttributeNames()) if (!fresh.hasAttribute(name)) old.removeAttribute(name);
  for (const { name, value } of fresh.attributes) old.setAttribute(name, value);
  update(old, [...fresh.childNodes]);
}

// Keeps the choice if it is still on offer.
export function setOptions(select, values, label = String) {
  const chosen = select.value;
  select.replaceChildren(...values.map((value) => element("option", { value }, label(value))));
  if (values.some((value) => String(value) === chosen)) select.value = chosen;
}

// Gives the canvas one pixel for each of the screen's, and returns how many make a CSS pixel.
export function fitCanvas(canvas) {
  const ratio = Math.min(devicePixelRatio, 2);
  canvas.width = Math.max(1, Math.round(canvas.clientWidth * ratio));
  canvas.height = Math.max(1, Math.round(canvas.clientHeight * ratio));
  return ratio;
}

export const themeColor = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);
