/**
 * The small synthesiser behind the Listen button; `demo --listen` has the same one. A sawtooth
 * follows `f0`, its loudness follows `level`, and `blowing` opens a resonant filter.
 * @import { Playing } from "./playing.js"
 */

const GAIN = 0.3;
/** The filter's corner, in multiples of the pitch, for the least and the most blowing. */
const [LEAST_CORNER, MOST_CORNER] = [1.5, 16];
const RESONANCE_DB = 8;
/** The time constants with which the pitch, the loudness and the corner follow, in seconds. */
const [PITCH_GLIDE, LOUDNESS_GLIDE, CORNER_GLIDE] = [0.004, 0.012, 0.03];
/** With no frame for this long, the note ends. */
const WATCHDOG_SECONDS = 0.4;

export class Synth {
  #context = new AudioContext({ latencyHint: "interactive" });
  #oscillator = new OscillatorNode(this.#context, { type: "sawtooth" });
  #filter = new BiquadFilterNode(this.#context, { Q: RESONANCE_DB });
  #amplifier = new GainNode(this.#context, { gain: 0 });

  constructor() {
    this.#oscillator.connect(this.#filter).connect(this.#amplifier).connect(this.#context.destination);
    this.#oscillator.start();
  }

  /** Takes each frame. @param {Playing} playing */
  follow(playing) {
    const [now, { gain }] = [this.#context.currentTime, this.#amplifier];
    gain.cancelScheduledValues(now);
    gain.setTargetAtTime(playing.isSounding ? GAIN * playing.scaled("level") ** 2 : 0, now, LOUDNESS_GLIDE);
    gain.setTargetAtTime(0, now + WATCHDOG_SECONDS, LOUDNESS_GLIDE);
    if (!playing.isSounding) return;
    const hertz = playing.value("f0");
    const corner = hertz * LEAST_CORNER * (MOST_CORNER / LEAST_CORNER) ** playing.scaled("blowing");
    this.#oscillator.frequency.setTargetAtTime(hertz, now, PITCH_GLIDE);
    this.#filter.frequency.setTargetAtTime(Math.min(corner, 0.4 * this.#context.sampleRate), now, CORNER_GLIDE);
  }

  stop() {
    void this.#context.close();
  }
}
