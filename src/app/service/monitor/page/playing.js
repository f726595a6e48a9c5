/** @import { Feature, Frame, Report } from "./types.js" */

export const HISTORY_SECONDS = 8;
/** The last 200 ms of a note are its dying away. */
const RELEASE_FRAMES = 8;

/** What the daemon has said lately. */
export class Playing {
  /** @type {Feature[]} */
  features = [];
  /** @type {Map<string, number>} */
  #places = new Map();
  /** Oldest first. @type {Frame[]} */
  frames = [];
  /** @type {Report | undefined} */
  report;
  /** When a report last counted more gaps than the one before, in the frames' time. */
  lastGap = -Infinity;
  #excusedUntil = -Infinity;
  hasHeardNote = false;

  /** Starts afresh, as each new connection does. @param {Feature[]} features */
  introduce(features) {
    this.features = features;
    this.#places = new Map(features.map(({ name }, place) => [name, place]));
    this.frames = [];
    this.report = undefined;
    this.lastGap = this.#excusedUntil = -Infinity;
    this.hasHeardNote = false;
  }

  /** @param {Report} report */
  update(report) {
    if (report.gaps > (this.report?.gaps ?? Infinity) && this.now > this.#excusedUntil) this.lastGap = this.now;
    this.report = report;
  }

  /** A new instrument or calibration starts the analysis afresh, with a gap that is no dropout. */
  excuseGap() {
    [this.lastGap, this.#excusedUntil] = [-Infinity, this.now + 2];
  }

  /** Time starts again when the analysis does. @param {Frame} frame */
  add(frame) {
    if (frame.time <= this.now) this.#excusedUntil = -Infinity;
    this.frames = frame.time > this.now ? this.last(HISTORY_SECONDS) : [];
    this.frames.push(frame);
    this.hasHeardNote ||= this.value("voiced") > 0;
  }

  /** @returns {Frame | undefined} */
  get newest() {
    return this.frames.at(-1);
  }

  /** @returns {number} */
  get now() {
    return this.newest?.time ?? 0;
  }

  /** @returns {boolean} */
  get isSounding() {
    return this.report?.state === "running" && this.value("voiced") > 0;
  }

  /** The frame whose periods are shown: between notes, one from before the last died away. @returns {Frame | undefined} */
  get pictured() {
    return this.isSounding ? this.newest : this.lastVoiced(HISTORY_SECONDS).at(-RELEASE_FRAMES);
  }

  /** @param {number} seconds @returns {Frame[]} */
  last(seconds) {
    const start = this.now - seconds;
    return this.frames.filter(({ time }) => time >= start);
  }

  /** @param {number} seconds @returns {Frame[]} */
  lastVoiced(seconds) {
    return this.last(seconds).filter((frame) => this.value("voiced", frame) > 0);
  }

  /** @param {string} name @param {Frame | undefined} frame @returns {number} */
  value(name, frame = this.newest) {
    return frame?.values[this.#places.get(name) ?? -1] ?? 0;
  }

  /** @param {string} name @param {number} seconds @returns {number} */
  highest(name, seconds) {
    return Math.max(...this.last(seconds).map((frame) => this.value(name, frame)));
  }

  /** @param {string} name @returns {[number, number]} */
  range(name) {
    return this.report?.ranges[this.#places.get(name) ?? -1] ?? [0, 1];
  }

  /** As `/scaled` sends it. @param {string} name @param {Frame | undefined} frame @returns {number} */
  scaled(name, frame = this.newest) {
    const [zero, one] = this.range(name);
    return clamp((this.value(name, frame) - zero) / (one - zero));
  }
}

/** @param {number} share @returns {number} The nearest number from 0 to 1. */
export function clamp(share) {
  return Math.min(1, Math.max(0, share));
}

/** @param {number} number @param {number} [decimals] @returns {string} With a true minus sign, and no −0. */
export function format(number, decimals = Math.abs(number) < 10 ? 2 : Math.abs(number) < 1000 ? 1 : 0) {
  return Number(number.toFixed(decimals)).toFixed(decimals).replace("-", "−");
}
