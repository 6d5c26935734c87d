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

export const controlsText = ({ universe, channel, channels }) =>
  channels.map((name, index) => `${name} ${universe}/${channel + index}`).join(", ");

export function duration(seconds) {
  const minutes = Math.floor(seconds / 60);
  if (minutes < 1) return `${Math.ceil(seconds)} s`;
  return minutes < 60 ? `${minutes} min` : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}

// The node's sentences put a patch's keys in backticks.
export const withCode = (text) =>
  text.split(/`([^`\n]+)`/).map((part, index) => (index % 2 ? element("code", {}, part) : part));

export const sentence = (text) => text[0].toUpperCase() + text.slice(1) + (/[.?]$/.test(text) ? "" : ".");
