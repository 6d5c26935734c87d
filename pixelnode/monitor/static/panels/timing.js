// The plot of the time from each frame to the next.

import { byId, fitCanvas, setText, themeColor } from "../shared/dom.js";
import { counted, whole } from "../shared/words.js";

const FRAMES_SHOWN = 240;
const AXIS_WIDTH = 50;
const INSET = 7;

const milliseconds = (us) => `${(us / 1000).toFixed(1)} ms`;

function clockState({ clock, locked, locked_fps: deskFps, delay_ms: delayMs }) {
  if (locked) return `Locked to the desk's ${deskFps.toFixed(1)} fps, ${whole(delayMs)} ms behind. `;
  return { locked: "Not locked: no desk sends at a steady rate. ", desk: "Follows the desk. " }[clock] ?? "";
}

export function showTiming(frames) {
  const intervals = frames.intervals_us;
  const periodUs = frames.period_us;
  const longest = Math.max(0, ...intervals);
  setText(
    byId("timing-summary"),
    `${clockState(frames)}Longest ${milliseconds(longest)}. Since the start: ${whole(frames.late)} late, ` +
      `${counted(frames.dropped, "desk frame")} dropped, ${whole(frames.repeated)} repeated.`,
  );
  plot(byId("timing"), frames, periodUs, 2 * periodUs * Math.max(1, Math.ceil(longest / (2 * periodUs))));
}

function plot(canvas, frames, periodUs, topUs) {
  const ratio = fitCanvas(canvas);
  const { clientWidth: width, clientHeight: height } = canvas;
  const context = canvas.getContext("2d");
  const x = (index) => width - ((frames.intervals_us.length - index) * (width - AXIS_WIDTH)) / FRAMES_SHOWN;
  const y = (us) => height - INSET - (us / topUs) * (height - 2 * INSET);
  context.scale(ratio, ratio);
  context.font = "11px system-ui, sans-serif";
  context.textAlign = "right";
  context.textBaseline = "middle";
  for (const us of [0, topUs / 2, topUs]) {
    context.fillStyle = themeColor("line");
    context.fillRect(AXIS_WIDTH, Math.round(y(us)), width, 1);
    context.fillStyle = themeColor("quiet");
    context.fillText(`${whole(us / 1000)} ms`, AXIS_WIDTH - 6, y(us));
  }

  context.beginPath();
  frames.intervals_us.forEach((us, index) => context.lineTo(x(index), y(us)));
  context.strokeStyle = themeColor("good");
  context.lineWidth = 1.5;
  context.lineJoin = "round";
  context.stroke();

  context.fillStyle = themeColor("error");
  frames.intervals_us.forEach((us, index) => {
    // An interval ends with the next frame, whose lateness made it long.
    if (frames.lateness_us[index + 1] > periodUs / 2) context.fillRect(x(index) - 2.5, y(us) - 2.5, 5, 5);
  });
}
