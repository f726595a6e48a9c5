/**
 * The parts of the page that are text.
 * @import { Playing } from "./playing.js"
 * @import { Report } from "./types.js"
 * @import { Warning } from "./warnings.js"
 */
import { make, part, renew } from "./dom.js";
import { clamp, format } from "./playing.js";

const NOTE_NAMES = ["C", "C♯", "D", "E♭", "E", "F", "F♯", "G", "A♭", "A", "B♭", "B"];
const IN_TUNE_CENTS = 5;
const METER_FLOOR_DBFS = -60;
/** The lamps: their label, their feature, and the value above which they light. @type {[string, string, number][]} */
const TECHNIQUES = [
  ["flutter", "flutter", 0.5],
  ["growl", "growl", 0.5],
  ["subtone", "subtone", 0.5],
  ["muffle", "muffle", 0.5],
  ["vibrato", "vibrato_depth", 0.1],
];

/** @param {number} note A MIDI number. @returns {string} */
export function noteName(note) {
  return `${NOTE_NAMES[note % 12] ?? ""}${Math.floor(note / 12) - 1}`;
}

/** Averages a quarter of a second of the present note, so that the needle can be read. @param {Playing} playing */
export function showTuner(playing) {
  const now = playing.value("note");
  const notes = playing.lastVoiced(0.25).map((frame) => playing.value("note", frame)).filter((note) => Math.abs(note - now) < 0.5);
  if (playing.isSounding) {
    const pitch = notes.reduce((sum, note) => sum + note, 0) / notes.length;
    const nearest = Math.round(pitch);
    const cents = 100 * (pitch - nearest);
    const transposition = playing.report?.transposition;
    part("note").textContent = noteName(nearest);
    part("written").textContent = transposition ? `written ${noteName(nearest + transposition)}` : "";
    part("cents").textContent = `${cents >= 0.5 ? "+" : ""}${format(cents, 0)} cents`;
    part("hertz").textContent = `${format(playing.value("f0") * 2 ** ((pitch - now) / 12), 1)} Hz`;
    part("needle").style.left = `${50 + cents}%`;
    part("tuner").classList.toggle("in-tune", Math.abs(cents) <= IN_TUNE_CENTS);
  }
}

/** @param {Playing} playing */
export function showTechniques(playing) {
  const lamps = TECHNIQUES.map(([label, feature, threshold]) =>
    make("li", label, playing.isSounding && playing.value(feature) > threshold ? "on" : ""),
  );
  part("techniques").replaceChildren(...lamps);
}

/** @param {number} dbfs @returns {number} Its place on a meter, from 0 to 1. */
export function meterShare(dbfs) {
  return clamp(1 - dbfs / METER_FLOOR_DBFS);
}

/** The bar is the present peak, and the number the highest of three seconds. @param {Playing} playing */
export function showMeter(playing) {
  const isLive = playing.report?.state === "running" && playing.newest;
  const share = isLive ? meterShare(playing.highest("peak", 0.1)) : 0;
  part("bar").style.marginLeft = `${100 * share}%`;
  part("peak").textContent = isLive ? `peak ${format(playing.highest("peak", 3), 0)} dB` : "";
}

/** @param {Report} report */
export function showReport({ instrument, valve, input, state, rate, load, xruns, gaps, destinations }) {
  part("instrument").textContent = instrument;
  part("valve").textContent = valve;
  part("input").textContent = part("input").title = input || "not connected";
  part("input").classList.toggle("trouble", state !== "running");
  const sinks = destinations.map(({ address, trouble }) =>
    trouble ? make("li", `${address}: ${trouble}`, "state trouble") : make("li", address, "state"),
  );
  part("destinations").replaceChildren(...(sinks.length > 0 ? sinks : [make("li", "none")]));
  part("health").textContent = rate ? `${rate / 1000} kHz · load ${format(100 * load, 0)} % · xruns ${xruns} · gaps ${gaps}` : "";
}

/** @param {Warning[]} warnings */
export function showWarnings(warnings) {
  renew(part("warning"), warnings, () =>
    warnings.map(([what, remedy]) => {
      const item = make("li", ` ${remedy}`);
      item.prepend(make("strong", what));
      return item;
    }),
  );
}
