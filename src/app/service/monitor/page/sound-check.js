/**
 * The sound check's four steps: input, instrument, gain and scale.
 * @import { Daemon } from "./daemon.js"
 * @import { Playing } from "./playing.js"
 * @import { Check, Devices, Entry, Listing, Setup, Source } from "./types.js"
 */
import { field, find, make, menu, part, renew, showValue } from "./dom.js";
import { meterShare, noteName } from "./panels.js";
import { format } from "./playing.js";
import { CLIPPING_DBFS, sentence } from "./warnings.js";

/** Where the loudest note should peak, in dBFS. */
const [LEAST_PEAK, MOST_PEAK] = [-18, -5];
const PEAK_SECONDS = 5;
/** @type {Record<string, string>} */
const INSTRUMENTS = { clarinet: "Clarinet in B♭", "clarinet-a": "Clarinet in A", trombone: "Tenor trombone", "bass-trombone": "Bass trombone" };
/** @type {Record<string, string>} */
const GRADES = { good: "Good. You are ready to play.", usable: "Usable. A second try would do better.", poor: "Poor. Please try again." };

/** @param {Listing | undefined} listing @returns {Entry[]} */
export function entries(listing) {
  return listing && "Ok" in listing ? listing.Ok : [];
}

/** @param {Daemon} daemon */
export function connectSoundCheck(daemon) {
  const chooseSource = () => {
    const source = JSON.parse(menu("source-choice").value);
    const channel = source.device ? field("channel").value : null;
    daemon.change(() => ({ source: { ...source, channel } }));
  };
  menu("source-choice").addEventListener("change", () => {
    field("channel").value = "1";
    chooseSource();
  });
  field("channel").addEventListener("change", chooseSource);
  part("rescan").addEventListener("click", () => daemon.findDevices());
  menu("instrument-choice").addEventListener("change", () => {
    const instrument = menu("instrument-choice").value;
    daemon.change(() => ({ instrument }));
  });
  for (const check of /** @type {const} */ (["start", "finish", "cancel"])) {
    part(`check-${check}`).addEventListener("click", () => daemon.command({ check }));
  }
}

/** @param {Setup} setup @param {Devices | undefined} devices @param {Playing} playing */
export function showSoundCheck(setup, devices, playing) {
  showSources(setup.choices.source, devices);
  const { instruments, choices } = setup;
  renew(menu("instrument-choice"), [instruments, choices.instrument], () =>
    instruments.map((name) => new Option(INSTRUMENTS[name] ?? name, name, false, name === choices.instrument)),
  );
  showGain(playing);
  showScale(setup, playing);
}

/** @param {Source} source @param {Devices | undefined} devices */
function showSources(source, devices) {
  const chosen = source.device ? { device: source.device } : source.input ? { input: source.input } : {};
  renew(menu("source-choice"), [chosen, devices], () => {
    /** @type {[string, object][]} */
    const options = [
      ...entries(devices?.jack_inputs).map(({ name }) => /** @type {[string, object]} */ ([`JACK: ${name}`, { input: name }])),
      ...(devices?.devices ?? []).map(({ name, description }) => /** @type {[string, object]} */ ([description ? `${description} (${name})` : name, { device: name }])),
    ];
    const isChosen = (/** @type {object} */ value) => JSON.stringify(value) === JSON.stringify(chosen);
    if (!options.some(([, value]) => isChosen(value))) options.unshift([source.device ?? source.input ?? "Choose…", chosen]);
    return options.map(([label, value]) => new Option(label, JSON.stringify(value), false, isChosen(value)));
  });
  part("channel-label").hidden = !source.device;
  showValue(field("channel"), source.channel ?? 1);
}

/** @param {Playing} playing */
function showGain(playing) {
  const isLive = playing.report?.state === "running" && playing.newest;
  const peak = playing.highest("peak", PEAK_SECONDS);
  part("gain-bar").style.width = `${isLive ? 100 * meterShare(playing.highest("peak", 0.1)) : 0}%`;
  part("gain-hold").style.left = `${isLive ? 100 * meterShare(peak) : 0}%`;
  let advice = "Play your loudest note.";
  if (isLive && peak >= CLIPPING_DBFS) advice = "It clips: turn the gain well down.";
  else if (isLive && playing.lastVoiced(PEAK_SECONDS).length > 0) {
    const verdict = peak > MOST_PEAK ? "turn the gain down a little" : peak < LEAST_PEAK ? "if that was your loudest, turn the gain up" : "good";
    advice = `Peak ${format(peak, 0)} dB: ${verdict}.`;
  }
  part("gain-advice").textContent = advice;
  part("gain-advice").classList.toggle("good", advice.endsWith("good."));
}

/** @param {Setup} setup @returns {string} */
function instruction({ check, isCalibrated }) {
  switch (check.step) {
    case "idle":
      return isCalibrated ? "A sound check is in use. Do another if the microphone or its gain has changed." : "It takes about a minute, and teaches windpulse your instrument and microphone.";
    case "silence":
      return "Stay silent for three seconds…";
    case "playing":
      return "Play these notes, half a second each: first softly, then loudly. Leave out any that you do not have.";
    case "measuring":
      return "Measuring your instrument…";
    case "judged":
      return GRADES[check.grade] ?? check.grade;
    case "failed":
      return sentence(check.cause);
  }
}

/** @param {Check} check @returns {string[]} */
function findings(check) {
  if (check.step !== "judged") return [];
  const lacking = check.lacking && `Not heard: ${check.lacking}.`;
  const use = sentence(check.refusal) || `It is in use now${check.grade === "poor" ? ", for want of a better one" : ""}. Save, to have it next time.`;
  return [...check.advice, lacking, `The fit is ${format(check.fit)} of 1.`, use].filter(Boolean);
}

/** @param {Setup} setup @param {Playing} playing */
function showScale(setup, playing) {
  const { check, scale } = setup;
  const isUnderWay = ["silence", "playing", "measuring"].includes(check.step);
  const text = instruction(setup);
  renew(part("check-text"), text, () => [text]);
  part("check-text").className = check.step === "judged" ? `verdict ${check.grade}` : "";
  renew(part("findings"), findings(check), () => findings(check).map((line) => make("li", line)));
  part("check-start").hidden = isUnderWay;
  part("check-finish").hidden = part("notes").hidden = check.step !== "playing";
  part("check-cancel").hidden = !isUnderWay;
  const progress = find("#check-progress", HTMLProgressElement);
  progress.hidden = !("share" in check);
  progress.value = "share" in check ? check.share : 0;

  const heard = check.step === "playing" ? check.heard : {};
  const transposition = playing.report?.transposition ?? 0;
  const sounding = playing.isSounding ? Math.round(playing.value("note")) : null;
  renew(part("notes"), [scale, heard, transposition, sounding], () =>
    scale.map((note) => {
      const times = Math.min(2, heard[note] ?? 0);
      const item = make("li", noteName(note + transposition), `heard-${times}${note === sounding ? " sounding" : ""}`);
      item.append(make("small", "✓".repeat(times) || "·"));
      return item;
    }),
  );
}
