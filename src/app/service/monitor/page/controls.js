/**
 * The side panel, which holds the sound check or the settings, and saves them.
 * @import { Daemon } from "./daemon.js"
 * @import { Playing } from "./playing.js"
 */
import { part, renew } from "./dom.js";
import { connectSettings, showSettings } from "./settings.js";
import { connectSoundCheck, showSoundCheck } from "./sound-check.js";
import { sentence } from "./warnings.js";

const SHEETS = ["check", "settings"];
/** While the panel is open, so that notes tick off promptly. */
const REFRESH_MILLISECONDS = 250;

/** The sheet that is open. Undefined until the daemon has first answered. @type {string | null | undefined} */
let sheet;
let lastStep = "idle";

/** @param {Daemon} daemon @param {string | null} name */
function open(daemon, name) {
  sheet = name;
  if (name) void daemon.findDevices();
}

/** @param {Daemon} daemon @param {Playing} playing */
export function connectControls(daemon, playing) {
  connectSoundCheck(daemon);
  connectSettings(daemon, playing);
  for (const name of SHEETS) {
    part(`open-${name}`).addEventListener("click", () => {
      open(daemon, sheet === name ? null : name);
      showControls(daemon, playing);
    });
  }
  part("save").addEventListener("click", () => daemon.command("save"));
  setInterval(() => sheet && daemon.refresh(), REFRESH_MILLISECONDS);
}

/** @param {Daemon} daemon @param {Playing} playing */
export function showControls(daemon, playing) {
  const { setup, refusal } = daemon;
  if (setup && sheet === undefined) open(daemon, setup.isNew && !setup.isCalibrated ? "check" : null);
  for (const name of SHEETS) {
    part(`open-${name}`).hidden = !setup;
    part(`open-${name}`).ariaPressed = String(sheet === name);
    part(name).hidden = sheet !== name;
  }
  part("controls").hidden = !(setup && sheet);
  if (!setup || !sheet) return;

  if (sheet === "check") showSoundCheck(setup, daemon.devices, playing);
  else showSettings(daemon, setup, playing);
  // The player's hands are on the instrument.
  if (setup.check.step !== lastStep) part("check-buttons").scrollIntoView({ block: "nearest" });
  lastStep = setup.check.step;

  const isSaved = setup.isSaved && !setup.isNew;
  renew(part("refusal"), refusal, () => (refusal ? [sentence(refusal)] : []));
  part("save").classList.toggle("primary", !setup.isSaved);
  const place = `${isSaved ? "Saved in" : "Not yet saved in"} ${setup.file ?? "a file"}`;
  renew(part("file"), place, () => [place]);
}
