/**
 * Asks the daemon, and keeps what it last said of its set-up.
 * @import { Choices, Command, Devices, Setup } from "./types.js"
 */

/** Any token is in the page's own address. @param {string} path @returns {string} */
export function address(path) {
  return path + location.search;
}

/** @param {string} path @param {Command} [command] @returns {Promise<any>} */
async function ask(path, command) {
  const post = { method: "POST", headers: { "content-type": "application/json" }, body: JSON.stringify(command) };
  const response = await fetch(address(path), command ? post : {});
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}

export class Daemon extends EventTarget {
  /** Null if the page can only watch. @type {Setup | null} */
  setup = null;
  /** @type {Devices | undefined} */
  devices;
  /** Why the last command was refused. */
  refusal = "";
  /** One request follows another, so that no old answer replaces a new one. */
  #queue = Promise.resolve();
  #isRefreshing = false;

  refresh() {
    if (this.#isRefreshing) return;
    this.#isRefreshing = true;
    this.#enqueue(async () => {
      this.setup = await ask("setup").catch(() => this.setup);
      this.#isRefreshing = false;
    });
  }

  async findDevices() {
    this.devices = await ask("devices").catch(() => this.devices);
    this.dispatchEvent(new Event("change"));
  }

  /** @param {Command} command */
  command(command) {
    this.#enqueue(() => this.#send(command));
  }

  /** @param {(now: Choices) => Partial<Choices>} revise Is called when earlier changes are in force. */
  change(revise) {
    this.#enqueue(async () => {
      if (this.setup) await this.#send({ change: revise(this.setup.choices) });
    });
  }

  /** @param {Command} command */
  async #send(command) {
    try {
      [this.setup, this.refusal] = [await ask("command", command), ""];
    } catch (error) {
      this.refusal = error instanceof Error ? error.message : String(error);
    }
  }

  /** @param {() => Promise<void>} task */
  #enqueue(task) {
    this.#queue = this.#queue.then(task).then(() => void this.dispatchEvent(new Event("change")));
  }
}
