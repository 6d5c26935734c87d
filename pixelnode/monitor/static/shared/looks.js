// @ts-check
// A look is a colour or an effect. This module holds the names that the node has sent for them, and puts a
// look into words.

import { element } from "./dom.js";

/**
 * The keys of a colour or an effect scene, as the node gives and takes them. Those at their defaults are left out.
 * @typedef {object} LookKeys
 * @property {string} [effect]
 * @property {string} [color]
 * @property {string} [color2]
 * @property {number} [speed]
 * @property {number} [size]
 * @property {string | number} [direction]
 */

/** @typedef {Required<Omit<LookKeys, "effect">>} LookValues */

/**
 * @typedef {object} LookChoices
 * @property {Record<string, string>} colors Each name has its "#rrggbb".
 * @property {Record<string, string[]>} effects Each name has the keys that make a difference to that effect.
 * @property {string[]} directions
 * @property {LookValues} defaults
 */

/** @type {LookChoices | null} */
let known = null;

/** @param {LookChoices} choices */
export function setLookChoices(choices) {
  known = choices;
}

/**
 * Returns the name of a "#rrggbb", or the same text if that colour has no name.
 * @param {string} color
 */
export const colorName = (color) => Object.entries(known?.colors ?? {}).find(([, each]) => each === color)?.[0] ?? color;

/** @param {string} text */
export const capitalized = (text) => text.charAt(0).toUpperCase() + text.slice(1);

/**
 * Returns the colours that a look shows. A rainbow has none of its own.
 * @param {LookKeys} keys
 */
function colorsOf({ effect, color, color2 }) {
  if (effect && !known?.effects[effect]?.includes("color")) return [];
  return [color ?? known?.defaults.color, color2].filter((each) => each !== undefined);
}

/**
 * Returns words such as "warm white", "rainbow" or "wave, orange on blue".
 * @param {LookKeys} keys
 */
export function lookText(keys) {
  return [keys.effect, colorsOf(keys).map(colorName).join(" on ")].filter(Boolean).join(", ");
}

/**
 * Returns a sample of each of a look's colours. The page's security policy allows no style attribute, so they
 * are drawn with SVG.
 * @param {LookKeys} keys
 */
export function colorSamples(keys) {
  const samples = colorsOf(keys).map((color) => {
    const [picture, dot] = ["svg", "circle"].map((tag) => document.createElementNS("http://www.w3.org/2000/svg", tag));
    const attributes = { cx: "50%", cy: "50%", r: "45%", fill: screenColor(color) };
    for (const [name, value] of Object.entries(attributes)) dot.setAttribute(name, value);
    picture.append(dot);
    return picture;
  });
  return element("span", { class: "samples", "aria-hidden": true }, ...samples);
}

/**
 * A patch's fourth pair of digits is white, where CSS would read it as opacity. This adds it to the other three.
 * @param {string} color
 */
export function screenColor(color) {
  const [red, green, blue, white = 0] = (color.match(/[0-9a-f]{2}/g) ?? []).map((pair) => parseInt(pair, 16));
  return `#${[red, green, blue].map((level) => Math.min(level + white, 255).toString(16).padStart(2, "0")).join("")}`;
}
