/** @import { Playing } from "./playing.js" */
import { HISTORY_SECONDS, format } from "./playing.js";

/** These mean something without a note. All others hold their last value, which is not drawn. */
const ALWAYS_LIVE = new Set(["voiced", "level", "breath", "peak", "gap", "confidence"]);
const TRAIL_SECONDS = 3;
const style = getComputedStyle(document.documentElement);

/** @param {string} name @returns {string} */
function colour(name) {
  return style.getPropertyValue(`--${name}`);
}

/**
 * Clears a canvas, and gives a pen that draws in CSS pixels at the screen's resolution.
 * @param {HTMLCanvasElement} canvas
 * @returns {{ pen: CanvasRenderingContext2D, width: number, height: number }}
 */
function begin(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  const [across, down] = [Math.round(width * devicePixelRatio), Math.round(height * devicePixelRatio)];
  if (canvas.width !== across || canvas.height !== down) [canvas.width, canvas.height] = [across, down];
  const pen = canvas.getContext("2d");
  if (!pen) throw new Error("this browser cannot draw on a canvas");
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  pen.clearRect(0, 0, width, height);
  pen.lineJoin = pen.lineCap = "round";
  return { pen, width, height };
}

/**
 * Draws a line, shaded down to `floor` if there is one.
 * @param {CanvasRenderingContext2D} pen
 * @param {[number, number][]} points
 * @param {string} ink
 * @param {number} thickness
 * @param {number} [floor]
 */
function line(pen, points, ink, thickness, floor) {
  const [first, last] = [points[0], points.at(-1)];
  if (!first || !last) return;
  pen.beginPath();
  pen.moveTo(...first);
  for (const point of points) pen.lineTo(...point);
  [pen.strokeStyle, pen.lineWidth] = [colour(ink), thickness];
  pen.stroke();
  if (floor === undefined) return;
  pen.lineTo(last[0], floor);
  pen.lineTo(first[0], floor);
  pen.fillStyle = `${colour(ink)}22`;
  pen.fill();
}

/**
 * Draws a period twice.
 * @param {HTMLCanvasElement} canvas
 * @param {number[]} period From 0 to 1.
 * @param {"pulse" | "sound"} ink
 */
export function drawScope(canvas, period, ink) {
  const { pen, width, height } = begin(canvas);
  const margin = 4;
  const y = (/** @type {number} */ value) => height - margin - value * (height - 2 * margin);
  for (const level of [0, 0.5, 1]) line(pen, [[0, y(level)], [width, y(level)]], "rule", 1);
  line(pen, [[width / 2, y(0)], [width / 2, y(1)]], "rule", 1);
  const values = [...period, ...period, ...period.slice(0, 1)];
  /** @type {[number, number][]} */
  const points = values.map((value, n) => [(n * width) / (values.length - 1), y(value)]);
  line(pen, points, ink, ink === "pulse" ? 4 : 2.5, ink === "pulse" ? y(0) : undefined);
}

/**
 * Draws a feature's history over the player's range, with a break wherever there was no note.
 * @param {HTMLCanvasElement} canvas
 * @param {Playing} playing
 * @param {string} name
 */
export function drawLane(canvas, playing, name) {
  const { pen, width, height } = begin(canvas);
  const margin = 5;
  /** @type {[number, number][][]} */
  const strokes = [[]];
  for (const frame of playing.frames) {
    if (ALWAYS_LIVE.has(name) || playing.value("voiced", frame) > 0) {
      const x = (width - 2) * (1 - (playing.now - frame.time) / HISTORY_SECONDS);
      strokes.at(-1)?.push([x, height - margin - playing.scaled(name, frame) * (height - 2 * margin)]);
    } else {
      strokes.push([]);
    }
  }
  const isHeard = ALWAYS_LIVE.has(name) || name === "note" || name === "f0";
  for (const points of strokes) line(pen, points, isHeard ? "sound" : "pulse", 2, height);
}

/**
 * Draws blowing against embouchure, with a trail that fades.
 * @param {HTMLCanvasElement} canvas
 * @param {Playing} playing
 */
export function drawPlane(canvas, playing) {
  const { pen, width, height } = begin(canvas);
  const em = parseFloat(style.fontSize);
  const [left, right, top, bottom] = [1.4 * em, width - 0.6 * em, 0.6 * em, height - 1.4 * em];
  const x = (/** @type {number} */ share) => left + share * (right - left);
  const y = (/** @type {number} */ share) => bottom + share * (top - bottom);
  for (const share of [0, 0.25, 0.5, 0.75, 1]) {
    line(pen, [[x(share), top], [x(share), bottom]], "rule", 1);
    line(pen, [[left, y(share)], [right, y(share)]], "rule", 1);
  }

  pen.font = `${0.8 * em}px ${style.fontFamily}`;
  pen.fillStyle = colour("faint");
  pen.save();
  pen.translate(left, height - 0.3 * em);
  label(pen, "blowing", playing.range("blowing"), right - left);
  pen.translate(0.8 * em - left, bottom - height + 0.3 * em);
  pen.rotate(-Math.PI / 2);
  label(pen, "embouchure", playing.range("embouchure"), bottom - top);
  pen.restore();

  pen.fillStyle = colour("pulse");
  for (const frame of playing.lastVoiced(TRAIL_SECONDS)) {
    const isNow = frame === playing.newest && playing.isSounding;
    pen.globalAlpha = isNow ? 1 : 0.45 * (1 - (playing.now - frame.time) / TRAIL_SECONDS);
    pen.beginPath();
    pen.arc(x(playing.scaled("blowing", frame)), y(playing.scaled("embouchure", frame)), (isNow ? 0.6 : 0.22) * em, 0, 2 * Math.PI);
    pen.fill();
  }
  pen.globalAlpha = 1;
}

/**
 * Writes an axis's name and ends, along the pen's x axis.
 * @param {CanvasRenderingContext2D} pen
 * @param {string} name
 * @param {[number, number]} range
 * @param {number} length
 */
function label(pen, name, [zero, one], length) {
  pen.textAlign = "left";
  pen.fillText(format(zero), 0, 0);
  pen.textAlign = "center";
  pen.fillText(name, length / 2, 0);
  pen.textAlign = "right";
  pen.fillText(format(one), length, 0);
}
