/** @import { Playing } from "./playing.js" */

/** @typedef {[what: string, remedy: string]} Warning */

const CLIPPING_DBFS = -0.1;
/** At a trombone's gain a room can be as quiet as the first; only a dead input is under the second. */
const SILENT_DBFS = -90;
const DEAD_DBFS = -125;
const SILENT_SECONDS = 2;
const DROPOUT_SECONDS = 3;
const POOR_FIT = 0.3;
/** A second of notes: the fit is always poor for a moment in an attack. */
const FRAMES_TO_JUDGE_FIT = 40;

/**
 * What is wrong, if anything. Each fault here can cause those after it, so only the first is given.
 * @param {Playing} playing
 * @param {boolean} isOnline
 * @returns {Warning | undefined}
 */
export function warning(playing, isOnline) {
  if (!isOnline) return ["No connection.", "Is windpulse running? This page keeps trying."];
  const { report, frames, now } = playing;
  if (report?.state === "waiting") return ["No JACK server.", "Start JACK or PipeWire; windpulse will join it."];
  if (report?.state === "no-input") return ["No input.", "Connect the microphone’s port, or name it with --input."];

  if (report?.clipping || playing.highest("peak", 2) >= CLIPPING_DBFS) {
    return ["Clipping.", "Turn the microphone’s gain down."];
  }
  const hasListened = now - (frames[0]?.time ?? now) >= SILENT_SECONDS;
  if (hasListened && playing.highest("level", SILENT_SECONDS) < (playing.hasHeardNote ? DEAD_DBFS : SILENT_DBFS)) {
    return ["Silence.", "If you are playing, check the cable, the phantom power and the gain."];
  }
  if (Math.abs(now - playing.lastGap) < DROPOUT_SECONDS) {
    return ["Dropouts.", "Give JACK a longer period, or close other programs."];
  }
  const fits = playing.lastVoiced(3).map((frame) => playing.value("fit", frame));
  if (fits.length >= FRAMES_TO_JUDGE_FIT && fits.filter((fit) => fit < POOR_FIT).length > 0.8 * fits.length) {
    return ["Poor fit.", "Check the instrument setting, and bring the microphone close to the bell."];
  }
  return undefined;
}
