/**
 * The events of the stream, as `events.rs` writes them. Only the type checker reads this file.
 *
 * @typedef {{ name: string, unit: string, meaning: string }} Feature
 *
 * @typedef {object} Frame
 * @property {number} time In seconds.
 * @property {number[]} values In the order of the features.
 * @property {number[]} pulse One period, from 0 to 1.
 * @property {number[]} wave The microphone's, likewise.
 *
 * @typedef {object} Report
 * @property {"waiting" | "no-input" | "running"} state
 * @property {string} instrument
 * @property {string} input
 * @property {number} rate
 * @property {boolean} clipping
 * @property {number} xruns
 * @property {number} gaps
 * @property {number} load
 * @property {[number, number][]} ranges The values of each feature that scale to 0 and to 1.
 * @property {{ address: string, trouble: string | null }[]} destinations
 */
export {};
