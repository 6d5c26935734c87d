// Numbers and names as the page writes them.

import { element } from "./dom.js";

const PROTOCOLS = { sacn: "sACN", artnet: "Art-Net", ddp: "DDP" };
const WHOLE = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });

export const protocolTitle = (protocol) => PROTOCOLS[protocol] ?? protocol;
export const whole = (number) => WHOLE.format(number);
export const counted = (number, noun) => `${whole(number)} ${noun}${number === 1 ? "" : "s"}`;
export const percent = (share) => `${Math.round(100 * share)}%`;
export const amps = (number) => `${number < 100 ? number.toFixed(1) : whole(number)} A`;
export const sourceName = (source) => source.name || source.ip;

// A colour or a phase takes several channels. Each is listed once, by the name of its first channel.
const WIDE_CONTROLS = { red: ["RGB", 3], red2: ["second RGB", 3], phase: ["phase", 2] };

export function controlFunctions(channels) {
  const functions = [];
  for (let offset = 0; offset < channels.length; offset += functions.at(-1).width) {
    const [name, width] = WIDE_CONTROLS[channels[offset]] ?? [channels[offset], 1];
    functions.push({ name, offset, width });
  }
  return functions;
}

export const controlsText = ({ universe, channel, channels }) =>
  controlFunctions(channels)
    .map(({ name, offset, width }) => `${name}\u00a0${universe}/${channel + offset}${width > 1 ? `–${channel + offset + width - 1}` : ""}`)
    .join(", ");

export function duration(seconds) {
  const minutes = Math.floor(seconds / 60);
  if (minutes < 1) return `${Math.ceil(seconds)} s`;
  return minutes < 60 ? `${minutes} min` : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}

// The node's sentences put a patch's keys in backticks.
export const withCode = (text) =>
  text.split(/`([^`\n]+)`/).map((part, index) => (index % 2 ? element("code", {}, part) : part));

export const sentence = (text) => text[0].toUpperCase() + text.slice(1) + (/[.?]$/.test(text) ? "" : ".");
