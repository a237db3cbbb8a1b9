// The page's side of the worker: start it on first use, ask it things, and stop it.

import { download } from "playground/download.js";
import { data } from "playground/page.js";

const START_SECONDS = 180;
const ADVICE = data.pyodide.offline
  ? "Keep the book's _static folder with its pages, or build it again with --pyodide."
  : "Check the connection and any content blocker, then press Run again. Without a network, " +
    "build the book with its own copy: see “Offline” below.";

export class Stopped extends Error {}
export class Refusal extends Error {}

let files; // kept, so that starting again after Stop downloads nothing
let session;

class Session {
  #ending = new AbortController();
  #listeners = new Map();
  #sent = 0;
  #worker;

  constructor(onProgress) {
    const { signal } = this.#ending;
    this.ended = new Promise((_, reject) => {
      signal.onabort = () => reject(signal.reason);
    });
    this.ready = Promise.race([this.ended, this.#start(onProgress)]).catch((error) => {
      if (error instanceof Stopped) throw error;
      files = undefined;
      this.end(error);
      throw new Error(`Python could not be loaded (${error.message}). ${ADVICE}`);
    });
  }

  async #start(onProgress) {
    const { signal } = this.#ending;
    files ??= await download(onProgress, signal);
    signal.throwIfAborted();
    onProgress({ text: "Starting Python", share: null });
    this.#worker = new Worker(import.meta.resolve("playground/worker.js"), { type: "module" });
    this.#worker.onmessage = ({ data: message }) => this.#listeners.get(message.id)?.(message);
    this.#worker.onerror = (event) => this.end(new Error(event.message ?? "no worker may start"));
    const late = new Error(`it did not start in ${START_SECONDS} seconds`);
    const timer = setTimeout(() => this.end(late), START_SECONDS * 1000);
    await this.send({ setup: { files, sources: data.sources } }).finally(() => clearTimeout(timer));
  }

  send(contents, onMessage = () => {}) {
    const id = this.#sent++;
    const answered = new Promise((resolve, reject) => {
      this.#listeners.set(id, (message) => {
        if (message.done) resolve();
        else if (message.refusal) reject(new Refusal(message.refusal));
        else if (message.failure) reject(new Error(message.failure));
        else onMessage(message);
      });
      this.#worker.postMessage({ id, ...contents });
    });
    return Promise.race([this.ended, answered]).finally(() => this.#listeners.delete(id));
  }

  end(reason) {
    if (session === this) session = undefined;
    this.#worker?.terminate();
    this.#ending.abort(reason);
  }
}

/** Start Python, unless it is running. */
export function wake(onProgress) {
  session ??= new Session(onProgress);
  return session.ready;
}

/** Carry out one of the tasks of tasks.py, after `wake`. The settings travel as data. */
export async function ask(task, parameters, onMessage) {
  const asked = session;
  await asked.ready;
  try {
    await asked.send({ request: JSON.stringify([task, parameters]) }, onMessage);
  } catch (error) {
    if (error instanceof Refusal || error instanceof Stopped) throw error;
    asked.end(error);
    throw new Error(`Python failed (${error.message}). Try smaller sizes, and press Run again.`);
  }
}

/** Python cannot be interrupted in a plain page, so this ends the worker. */
export function stop() {
  session?.end(new Stopped());
}
