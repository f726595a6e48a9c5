/** Follows the daemon's stream, and keeps the page up to date. */
import { drawLane, drawPlane, drawScope } from "./charts.js";
import { connectControls, showControls } from "./controls.js";
import { Daemon, address } from "./daemon.js";
import { find, part } from "./dom.js";
import { showMeter, showReport, showTechniques, showTuner, showWarnings } from "./panels.js";
import { Playing, format } from "./playing.js";
import { Synth } from "./synth.js";
import { warnings } from "./warnings.js";

const USUAL_LANES = {
  reed: ["note", "level", "blowing", "embouchure", "closing_rate", "fit"],
  lips: ["note", "level", "slide", "blowing", "embouchure", "fit"],
};
/** A report comes every second, so a stream this quiet is dead even if no error says so. */
const STALE_MILLISECONDS = 4000;

const playing = new Playing();
const daemon = new Daemon();
/** @type {Synth | undefined} */
let synth;
/** @type {EventSource | undefined} */
let stream;
let lastHeard = 0;
let lastAnalysis = "";
let isOnline = true;
let isDrawingDue = false;

/** The choice of lanes is kept in the page's address, so that it can be bookmarked. */
function buildLanes() {
  const known = playing.features.map(({ name }) => name);
  const chosen = location.hash.slice(1).split(",").filter((name) => known.includes(name));
  const lanes = (chosen.length > 0 ? chosen : USUAL_LANES[playing.report?.valve ?? "reed"]).map((name) => {
    const lane = document.importNode(find("#lane", HTMLTemplateElement).content, true);
    find("select", HTMLSelectElement, lane).append(...known.map((each) => new Option(each, each, false, each === name)));
    return lane;
  });
  find("#lanes", HTMLElement).replaceChildren(...lanes);
}

function rememberLanes() {
  const names = [...document.querySelectorAll(".lane")].map((lane) => find("select", HTMLSelectElement, lane).value);
  history.replaceState(null, "", `#${names.join(",")}`);
  redraw();
}

function drawLanes() {
  for (const lane of document.querySelectorAll(".lane")) {
    const select = find("select", HTMLSelectElement, lane);
    const feature = playing.features[select.selectedIndex];
    if (!feature) continue;
    select.title = feature.meaning;
    drawLane(find("canvas", HTMLCanvasElement, lane), playing, feature.name);
    find(".value", HTMLElement, lane).textContent = playing.newest ? format(playing.value(feature.name)) : "";
    find("small", HTMLElement, lane).textContent = feature.unit;
  }
}

function draw() {
  isDrawingDue = false;
  document.body.classList.toggle("voiced", playing.isSounding);
  document.body.classList.toggle("offline", !isOnline);
  showWarnings(warnings(playing, isOnline, daemon.setup));
  showControls(daemon, playing);
  showTuner(playing);
  showTechniques(playing);
  showMeter(playing);
  drawScope(find("#pulse", HTMLCanvasElement), playing.pictured?.pulse ?? [], "pulse");
  drawScope(find("#wave", HTMLCanvasElement), playing.pictured?.wave ?? [], "sound");
  drawPlane(find("#plane", HTMLCanvasElement), playing);
  drawLanes();
}

function redraw() {
  if (!isDrawingDue) requestAnimationFrame(draw);
  isDrawingDue = true;
}

/** @param {string} name @param {(json: string) => void} take */
function on(name, take) {
  stream?.addEventListener(name, (event) => {
    take(event.data);
    [lastHeard, isOnline] = [performance.now(), true];
    redraw();
  });
}

function goOffline() {
  isOnline = false;
  redraw();
}

function connect() {
  stream?.close();
  stream = new EventSource(address("events"));
  lastHeard = performance.now();
  stream.addEventListener("error", goOffline);
  on("features", (json) => {
    playing.introduce(JSON.parse(json));
    buildLanes();
    daemon.refresh();
  });
  on("frame", (json) => {
    playing.add(JSON.parse(json));
    synth?.follow(playing);
  });
  on("report", (json) => {
    const report = JSON.parse(json);
    const hasOtherValve = report.valve !== playing.report?.valve;
    playing.update(report);
    showReport(report);
    if (hasOtherValve) buildLanes();
    if (daemon.setup) daemon.refresh();
  });
}

function toggleSynth() {
  synth?.stop();
  synth = synth ? undefined : new Synth();
  part("listen").ariaPressed = String(Boolean(synth));
}

connectControls(daemon, playing);
daemon.addEventListener("change", () => {
  const analysis = `${daemon.setup?.choices.instrument} ${daemon.setup?.check.step === "judged"}`;
  if (analysis !== lastAnalysis) playing.excuseGap();
  lastAnalysis = analysis;
  redraw();
});
part("listen").addEventListener("click", toggleSynth);
find("#lanes", HTMLElement).addEventListener("change", rememberLanes);
addEventListener("resize", redraw);
setInterval(() => {
  if (performance.now() - lastHeard > STALE_MILLISECONDS) {
    goOffline();
    connect();
  }
}, 1000);
connect();
