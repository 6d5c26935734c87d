// Hands what the node sends to the parts of the page.

import { showConnection } from "./banners.js";
import { ChannelGrid } from "./channels.js";
import { stayConnected } from "./connection.js";
import { Controls } from "./controls.js";
import { byId } from "./dom.js";
import { showInputs } from "./inputs.js";
import { checkAccess, listenForToken } from "./lock.js";
import { showOutputs } from "./outputs.js";
import { listenForPointing } from "./pointing.js";
import { showPixel, speakPixel } from "./readout.js";
import { Rig } from "./rig.js";
import { Stage } from "./stage.js";
import { showSummary } from "./summary.js";
import { showTiming } from "./timing.js";
import { listenForUniverseChoice, showUniverses } from "./universes.js";

let rig = null;
let status = null;

const controls = new Controls();
const grid = new ChannelGrid();
const stage = new Stage(showPointed, followChosen);

function showPointed() {
  showPixel(stage.pointed === null ? null : rig.describe(stage.pointed), status);
}

function followChosen(led) {
  const pixel = rig.describe(led);
  controls.followPixel(pixel);
  grid.followPixel(pixel);
  speakPixel();
}

listenForPointing(stage);
listenForToken();
listenForUniverseChoice((universe) => grid.goTo(universe));

stayConnected({
  opened: checkAccess,
  async lost() {
    if (byId("offline").hidden) showConnection("lost");
    const access = await checkAccess(); // a browser is not told why a WebSocket was refused
    if (!byId("offline").hidden) showConnection(access?.is_full ? "full" : "lost");
  },
  frozen: () => showConnection("frozen"),
  layout(layout, payload) {
    rig = new Rig(layout, payload);
    for (const part of [stage, controls, grid]) part.setRig(rig);
  },
  frame(frame, payload) {
    rig.takeFrame(frame, payload);
    stage.paint();
    grid.showFrame();
    showPointed();
  },
  status(latest) {
    status = latest;
    showConnection("live");
    for (const show of [showSummary, showOutputs, showUniverses, showInputs]) show(status);
    showTiming(status.frames);
    controls.show(status.override);
  },
});
