/**
 * What can be changed while playing: gate, smoothing, ranges, destinations and MIDI.
 * @import { Daemon } from "./daemon.js"
 * @import { Playing } from "./playing.js"
 * @import { Choices, Setup } from "./types.js"
 */
import { button, field, make, menu, part, renew, showValue } from "./dom.js";
import { HISTORY_SECONDS, format } from "./playing.js";
import { entries } from "./sound-check.js";

/** Controllers that synthesisers commonly heed, and then free ones, in the order in which new rows take them. */
const USUAL_CONTROLLERS = [2, 74, 11, 1, 71, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28, 29, 30, 31];
/** The share of the playing that is left outside each end of a range. */
const OUTLYING = 0.02;

/** @template Value @param {Record<string, Value>} table @param {string} key @returns {Record<string, Value>} */
function without(table, key) {
  return Object.fromEntries(Object.entries(table).filter(([name]) => name !== key));
}

/** @param {number} number @returns {number} */
function rounded(number) {
  return Number(number.toPrecision(4));
}

/** @param {Daemon} daemon @param {Playing} playing */
export function connectSettings(daemon, playing) {
  /** @param {string} id @param {string} event @param {(value: string, now: Choices) => Partial<Choices>} revise */
  const on = (id, event, revise) =>
    part(id).addEventListener(event, () => {
      const { value } = /** @type {HTMLInputElement} */ (part(id));
      daemon.change((now) => revise(value, now));
    });
  const feature = () => menu("shaped").value;

  on("gate", "change", (value) => ({ gate: value || "auto" }));
  on("smoothing", "change", (value, now) => ({ smoothing: { ...now.smoothing, default: value || 0 } }));
  on("own-smoothing", "change", (value, now) => ({ smoothing: { ...without(now.smoothing, feature()), ...(value && { [feature()]: value }) } }));
  for (const id of ["range-zero", "range-one"]) {
    on(id, "change", (value, now) => {
      const [zero, one] = now.ranges[feature()] ?? playing.range(feature()).map(rounded);
      const range = id === "range-zero" ? [Number(value), Number(one)] : [Number(zero), Number(value)];
      return { ranges: { ...now.ranges, [feature()]: range } };
    });
  }
  on("range-reset", "click", (_, now) => ({ ranges: without(now.ranges, feature()) }));
  on("range-learn", "click", (_, now) => {
    const values = playing.lastVoiced(HISTORY_SECONDS).map((frame) => playing.value(feature(), frame)).sort((a, b) => a - b);
    const ends = [OUTLYING, 1 - OUTLYING].map((share) => rounded(values[Math.floor(share * values.length)] ?? 0));
    return { ranges: { ...now.ranges, [feature()]: ends } };
  });

  part("destination-form").addEventListener("submit", (event) => {
    event.preventDefault();
    const { value } = field("new-destination");
    daemon.change((now) => ({ destinations: [...now.destinations, value] }));
    field("new-destination").value = "";
  });
  on("new-midi-output", "change", (value, now) => ({ midi_to: [...now.midi_to, value] }));
  on("add-controller", "click", (_, now) => {
    const free = USUAL_CONTROLLERS.find((number) => !(number in now.controllers));
    return free ? { controllers: { ...now.controllers, [free]: "blowing" } } : {};
  });
}

/** @param {Daemon} daemon @param {Setup} setup @param {Playing} playing */
export function showSettings(daemon, setup, playing) {
  const { gate, smoothing, ranges, destinations, midi_to: outputs } = setup.choices;
  showValue(field("gate"), gate === "auto" ? "" : gate);
  part("level-now").textContent = playing.newest ? `now ${format(playing.value("level"), 0)}` : "";
  showValue(field("smoothing"), smoothing.default ?? 0);

  const names = playing.features.map(({ name }) => name);
  renew(menu("shaped"), names, () => names.map((name) => new Option(name, name, false, name === "blowing")));
  const name = menu("shaped").value;
  const [zero, one] = ranges[name] ?? playing.range(name).map(rounded);
  showValue(field("range-zero"), zero ?? 0);
  showValue(field("range-one"), one ?? 1);
  showValue(field("own-smoothing"), smoothing[name] ?? "");
  field("own-smoothing").disabled = !playing.features[names.indexOf(name)]?.isSmooth;
  part("range-reset").hidden = !(name in ranges);
  part("range-learn").toggleAttribute("disabled", playing.lastVoiced(HISTORY_SECONDS).length === 0);
  part("range-bar").style.width = `${100 * playing.scaled(name)}%`;

  renew(part("destination-list"), destinations, () => rows(daemon, "destinations", destinations, destinations.length > 1));
  renew(part("midi-output-list"), outputs, () => rows(daemon, "midi_to", outputs, true));
  const offered = [...entries(daemon.devices?.midi_outputs), ...entries(daemon.devices?.jack_midi_outputs)].filter((entry) => !outputs.includes(entry.name));
  renew(menu("new-midi-output"), [offered, daemon.refusal], () => [
    new Option(offered.length > 0 ? "Also send to…" : "No other MIDI output", ""),
    ...offered.map((entry) => new Option(entry.name)),
  ]);
  const { controllers } = setup.choices;
  renew(part("controller-list"), [controllers, setup.solo, names, daemon.refusal], () =>
    Object.entries(controllers).map(([number, feature]) => controllerRow(daemon, number, feature, names)),
  );
}

/** @param {Daemon} daemon @param {"destinations" | "midi_to"} key @param {string[]} names @param {boolean} mayRemove @returns {HTMLElement[]} */
function rows(daemon, key, names, mayRemove) {
  return names.map((name, place) => {
    const row = make("li", "", "row");
    row.append(make("span", name));
    if (mayRemove) row.append(button("Remove", () => daemon.change((now) => ({ [key]: now[key].filter((_, n) => n !== place) }))));
    return row;
  });
}

/** @param {Daemon} daemon @param {string} number @param {string} feature @param {string[]} names @returns {HTMLElement} */
function controllerRow(daemon, number, feature, names) {
  const input = Object.assign(document.createElement("input"), { type: "number", value: number, min: "0", max: "119", ariaLabel: "Controller" });
  const select = Object.assign(document.createElement("select"), { ariaLabel: "Feature" });
  select.append(...names.map((name) => new Option(name, name, false, name === feature)));
  const isSolo = daemon.setup?.solo === Number(number);
  const solo = button("Send only this", () => daemon.command({ solo: isSolo ? null : Number(number) }));
  solo.ariaPressed = String(isSolo);
  const remove = button("✕", () => daemon.change((now) => ({ controllers: without(now.controllers, number) })));
  remove.ariaLabel = "Remove";
  const row = make("li", "", "row");
  row.append(input, select, solo, remove);
  row.addEventListener("change", () => daemon.change((now) => ({ controllers: { ...without(now.controllers, number), [input.value]: select.value } })));
  return row;
}
