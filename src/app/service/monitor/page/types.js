/**
 * What the daemon sends and takes, as `events.rs`, `requests.rs` and `daemon/page.rs` have it.
 * Only the type checker reads this file.
 *
 * @typedef {{ name: string, unit: string, meaning: string, isSmooth: boolean }} Feature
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
 * @property {"reed" | "lips"} valve
 * @property {number} transposition Semitones from the sounding note up to the written one.
 * @property {string} input
 * @property {number} rate
 * @property {boolean} clipping
 * @property {number} xruns
 * @property {number} gaps
 * @property {number} load
 * @property {[number, number][]} ranges The values of each feature that scale to 0 and to 1.
 * @property {{ address: string, trouble: string | null }[]} destinations
 *
 * @typedef {{ input?: string | null, device?: string | null, channel?: number | string | null }} Source
 *
 * @typedef {object} Choices
 * @property {string} instrument
 * @property {Source} source
 * @property {number | string} gate In dBFS, or "auto".
 * @property {Record<string, number | string>} smoothing In milliseconds, by feature and as "default".
 * @property {Record<string, number[]>} ranges Only those set by hand.
 * @property {string[]} destinations
 * @property {Record<string, string>} controllers The feature on each number.
 * @property {string[]} midi_to
 *
 * @typedef {{ step: "idle" }
 *   | { step: "silence" | "measuring", share: number }
 *   | { step: "playing", heard: Record<number, number> }
 *   | { step: "judged", grade: string, fit: number, lacking: string, advice: string[], refusal: string | null }
 *   | { step: "failed", cause: string }} Check
 *
 * @typedef {object} Setup
 * @property {Choices} choices
 * @property {string[]} instruments
 * @property {number[]} scale The sounding notes that a sound check asks for.
 * @property {string | null} file Where Save writes.
 * @property {boolean} isNew Whether that file is yet to be made.
 * @property {boolean} isSaved
 * @property {boolean} isCalibrated
 * @property {Check} check
 * @property {number | null} solo The one controller that is sent.
 * @property {{ input: string | null, midi: string[] }} troubles
 * @property {string | null} skippedCalibration
 * @property {string | null} microphoneDoubt
 *
 * @typedef {"save" | { change: Partial<Choices> } | { check: "start" | "finish" | "cancel" } | { solo: number | null }} Command
 *
 * @typedef {{ name: string, description: string }} Entry
 * @typedef {{ Ok: Entry[] } | { Err: string }} Listing
 * @typedef {{ devices: Entry[], jack_inputs: Listing, midi_outputs: Listing, jack_midi_outputs: Listing }} Devices
 */
export {};
