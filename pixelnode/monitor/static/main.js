// Hands what the node sends to the parts of the page.

import { listenForBackups } from "./controls/backup.js";
import { Controls } from "./controls/controls.js";
import { checkAccess, listenForToken } from "./controls/lock.js";
import { LookPanel } from "./controls/look-panel.js";
import { Scenes } from "./controls/scenes.js";
import { showConnection } from "./header/banners.js";
import { showSummary } from "./header/summary.js";
import { listenForViews, patchChanged } from "./header/views.js";
import { ChannelGrid } from "./panels/channels.js";
import { showInputs } from "./panels/inputs.js";
import { listenForNodes } from "./panels/nodes.js";
import { showOutputs } from "./panels/outputs.js";
import { showTiming } from "./panels/timing.js";
import { listenForUniverseChoice, showUniverses } from "./panels/universes.js";
import { stayConnected } from "./shared/connection.js";
import { byId } from "./shared/dom.js";
import { setLookChoices } from "./shared/looks.js";
import { Rig } from "./shared/rig.js";
import { listenForPointing } from "./stage/pointing.js";
import { showPixel, speakPixel } from "./stage/readout.js";
import { Stage } from "./stage/stage.js";

let rig = null;
let status = null;

const controls = new Controls((override) => lookPanel.showAnswer(override));
const lookPanel = new LookPanel((override) => controls.show(override));
const scenes = new Scenes((override) => {
  controls.show(override);
  lookPanel.showAnswer(override);
});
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

byId("release").addEventListener("click", () => lookPanel.dropWaitingChange());
listenForPointing(stage);
listenForToken();
listenForBackups();
listenForViews();
listenForNodes();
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
    setLookChoices(layout.looks);
    lookPanel.setChoices(layout.looks);
    patchChanged();
  },
  frame(frame, payload) {
    rig.takeFrame(frame, payload);
    if (byId("monitor-view").hidden) return;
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
    lookPanel.showStatus(status);
    scenes.show(status);
  },
});
