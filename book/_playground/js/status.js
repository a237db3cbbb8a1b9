// Do one job at a time, and say how it goes beside the button that started it.

import { Stopped, stop, wake } from "playground/engine.js";
import { make } from "playground/page.js";

const PATIENCE_SECONDS = 5;

let busy = false;
let place;
let adviceTimer;

const all = (name) => document.querySelectorAll(`.pg-${name}`);
const here = (name) => place.querySelector(`.pg-${name}`);

/** Show how far the job is, and add the `advice`, if any, once this step has taken long. */
export function showProgress({ text, share, advice }) {
  here("status").textContent = text;
  clearTimeout(adviceTimer);
  const advise = () => here("status").append(". ", make("strong", {}, advice));
  if (advice) adviceTimer = setTimeout(advise, PATIENCE_SECONDS * 1000);
  if (share) here("progress").value = share;
  else here("progress").removeAttribute("value");
}

function setBusy(state) {
  busy = state;
  // A disabled button would lose the keyboard's focus.
  for (const button of all("starts")) button.setAttribute("aria-disabled", state);
  for (const button of all("stop")) button.setAttribute("aria-disabled", !state);
  here("status").setAttribute("aria-busy", state);
  here("progress").hidden = !state;
}

/** Start Python if need be, and do a job that returns the words to end on. Report in `form`. */
export async function work(form, job) {
  if (busy) return;
  place = form;
  for (const message of [...all("status"), ...all("error")]) message.textContent = "";
  setBusy(true);
  let ending = "";
  try {
    await wake(showProgress);
    ending = await job();
  } catch (error) {
    if (error instanceof Stopped) ending = "Stopped.";
    else here("error").textContent = error.message;
  }
  clearTimeout(adviceTimer);
  here("status").textContent = ending;
  setBusy(false);
  if (here("error").textContent) here("error").scrollIntoView({ block: "nearest" });
}

for (const button of all("stop")) button.onclick = () => busy && stop();
