// Show the stored result, and run the reader's settings when asked.

import { showChallenge, updateAddress } from "playground/challenge.js";
import { readCode, showPrinted, showRace } from "playground/editor.js";
import { ask } from "playground/engine.js";
import { drawMap } from "playground/map.js";
import { drawCell, drawRates } from "playground/overview.js";
import { data, part } from "playground/page.js";
import {
  fillForm,
  forgetUnknownMethods,
  readAddress,
  readForm,
  sameRun,
  tick,
} from "playground/settings.js";
import { showProgress, work } from "playground/status.js";

let shown;

function sayOrigin() {
  const origin =
    shown === data.result ? "A stored result, from the book's build." : "Computed in your browser.";
  const isCurrent = sameRun(shown.texts, readForm());
  const stale = isCurrent ? "" : " It is not for the settings above: press Run.";
  part("origin").textContent = origin + stale;
  part("origin").classList.toggle("pg-stale", !isCurrent);
}

function show(result, isFirstBatch) {
  shown = result;
  drawRates(result);
  if (isFirstBatch) {
    drawCell(result);
    drawMap(result);
  }
  showChallenge(result);
  showRace(result);
  sayOrigin();
}

/** Run the ticked methods, and the reader's code too if it is given. */
async function run(texts, code) {
  part("find").hidden = false;
  updateAddress();
  forgetUnknownMethods();
  const start = performance.now();
  const task = code === undefined ? "run" : "race";
  await ask(task, { texts, student: data.student, code }, ({ progress, result, printed }) => {
    if (progress) showProgress(progress);
    if (result) show(result, result.drops === 1);
    if (printed) showPrinted(printed);
  });
  const seconds = (performance.now() - start) / 1000;
  const held = task === "race" ? "the settings, but not your code" : "these settings";
  return `Done in ${seconds.toFixed(1)} s. The page's address now holds ${held}.`;
}

function race(code) {
  tick("so", "optimal");
  sayOrigin();
  showRace();
  showPrinted("");
  return run(readForm(), code);
}

async function runBeatableDrop() {
  const texts = readForm();
  await ask("find_seed", { texts }, ({ progress, seed }) => {
    if (seed) texts.seed = seed;
    else {
      showProgress(progress);
      part("verdict").textContent = progress.text;
    }
  }).catch((error) => {
    showChallenge(shown);
    throw error;
  });
  fillForm(texts);
  return run(texts);
}

part("form").onsubmit = (event) => {
  event.preventDefault();
  work(part("form"), () => run(readForm()));
};
part("editor").onsubmit = (event) => {
  event.preventDefault();
  // The code as it is now: what is typed while Python loads has not been asked for.
  const code = readCode();
  work(part("editor"), () => race(code));
};
part("form").oninput = () => {
  forgetUnknownMethods();
  updateAddress();
  sayOrigin();
};
part("find").onclick = () => work(part("form"), runBeatableDrop);

fillForm(readAddress().texts);
show(data.result, true);
