/**
 * @import { Playing } from "./playing.js"
 * @import { Setup } from "./types.js"
 */

/** @typedef {[what: string, remedy: string]} Warning */

export const CLIPPING_DBFS = -0.1;
/** At a trombone's gain a room can be as quiet as the first; only a dead input is under the second. */
const SILENT_DBFS = -90;
const DEAD_DBFS = -125;
const SILENT_SECONDS = 2;
const DROPOUT_SECONDS = 3;
const POOR_FIT = 0.3;
/** A second of notes: the fit is always poor for a moment in an attack. */
const FRAMES_TO_JUDGE_FIT = 40;

/**
 * All that is wrong, the gravest first.
 * @param {Playing} playing
 * @param {boolean} isOnline
 * @param {Setup | null} setup
 * @returns {Warning[]}
 */
export function warnings(playing, isOnline, setup) {
  if (!isOnline) return [["No connection.", "Is windpulse running? This page keeps trying."]];
  const { report } = playing;
  const trouble = sentence(setup?.troubles.input?.replace(/^waiting: /, ""));
  const isRunning = report?.state !== "waiting" && report?.state !== "no-input";
  /** @type {[unknown, ...Warning][]} */
  const all = [
    [report?.state === "waiting", "No sound.", trouble || "windpulse is waiting for its input."],
    [report?.state === "no-input", "No input.", "Choose one in the sound check, or connect the microphone’s port."],
    [isRunning && isClipping(playing), "Clipping.", "Turn the microphone’s gain down."],
    [isRunning && isSilent(playing), "Silence.", trouble || "If you are playing, check the cable, the phantom power and the gain."],
    [isRunning && Math.abs(playing.now - playing.lastGap) < DROPOUT_SECONDS, "Dropouts.", "Use a longer period, or close other programs."],
    [isRunning && fitsPoorly(playing), "Poor fit.", "Check the instrument, bring the microphone close to the bell, and do a sound check."],
    [setup?.skippedCalibration, "No calibration.", sentence(setup?.skippedCalibration)],
    [setup?.microphoneDoubt, "Microphone.", sentence(setup?.microphoneDoubt)],
    [setup?.choices.midi_to.length && setup.troubles.midi.length, "MIDI.", sentence(setup?.troubles.midi[0])],
    [typeof setup?.solo === "number", "MIDI learn.", `Only controller ${setup?.solo} is sent, and no notes.`],
  ];
  return all.filter(([isSo]) => isSo).map(([, what, remedy]) => [what, remedy]);
}

/** @param {string | null | undefined} text A line of the log. @returns {string} */
export function sentence(text) {
  return text ? text.replace(/^./, (first) => first.toUpperCase()).replace(/`([^`]*)`/g, "“$1”").replace(/[^.?]$/, "$&.") : "";
}

/** @param {Playing} playing @returns {boolean} */
function isClipping(playing) {
  return playing.report?.clipping || playing.highest("peak", 2) >= CLIPPING_DBFS;
}

/** @param {Playing} playing @returns {boolean} */
function isSilent(playing) {
  const hasListened = playing.now - (playing.frames[0]?.time ?? playing.now) >= SILENT_SECONDS;
  return hasListened && playing.highest("level", SILENT_SECONDS) < (playing.hasHeardNote ? DEAD_DBFS : SILENT_DBFS);
}

/** @param {Playing} playing @returns {boolean} */
function fitsPoorly(playing) {
  const fits = playing.lastVoiced(3).map((frame) => playing.value("fit", frame));
  return fits.length >= FRAMES_TO_JUDGE_FIT && fits.filter((fit) => fit < POOR_FIT).length > 0.8 * fits.length;
}
