// Show the stored result, and run the reader's settings when asked.
// A number on screen belongs to the code and settings on screen, or is marked as old beside it.

import { markChallenge, showChallenge, takeAddress, updateAddress } from "playground/challenge.js";
import { onCode, readCode } from "playground/editor.js";
import { ask } from "playground/engine.js";
import { drawMap } from "playground/map.js";
import { drawCell, drawRates } from "playground/overview.js";
import { data, markOld, part } from "playground/page.js";
import { addPrinted, markRace, showRace, startRace } from "playground/race.js";
import {
  forgetUnknownMethods,
  readForm,
  sameDrop,
  sameRun,
  setSeed,
  tick,
} from "playground/settings.js";
import { showProgress, work } from "playground/status.js";

let latest = data.result;
let racedCode; // behind the row “your code” of the latest result
let showsOwn = false;

function markAll() {
  const isOld = !sameRun(latest.texts, readForm());
  markOld("rates", isOld && "Old: these rates are not for the settings above. Press Run.");
  markOld("python", isOld && "Old: this program is not for the settings at the top. Press Run.");
  markChallenge();
  markRace();
}

/** Draw the latest result. The reader's method is in it only while the box holds that code. */
function draw(hasNewMap) {
  showsOwn = racedCode === readCode();
  const result = showsOwn ? latest : { ...latest, ...latest.without_own };
  part("origin").textContent =
    latest === data.result
      ? "A stored result, from the book's build."
      : "Computed in your browser.";
  drawRates(result);
  if (hasNewMap) {
    drawCell(result);
    drawMap(result);
  }
  showChallenge(result);
  markAll();
}

/** Run the ticked methods, and the reader's code too if it is given. */
async function run(code) {
  const texts = readForm();
  const isRace = code !== undefined;
  part("find").hidden = false;
  forgetUnknownMethods();
  updateAddress();
  const start = performance.now();
  const parameters = { texts, student: data.student, code };
  await ask(isRace ? "race" : "run", parameters, ({ progress, result, printed }) => {
    if (progress) showProgress(progress);
    if (printed && isRace) addPrinted(printed);
    if (!result) return;
    latest = result;
    racedCode = code;
    if (isRace) showRace(result);
    draw(result.drops === 1);
  });
  const seconds = (performance.now() - start) / 1000;
  const held = isRace ? "the settings, but not your code" : "the settings above";
  return `Done in ${seconds.toFixed(1)} s. The page's address holds ${held}.`;
}

function race(code) {
  tick("so", "optimal");
  startRace(code, readForm());
  racedCode = undefined;
  draw(true);
  return run(code);
}

async function runBeatableDrop() {
  const texts = readForm();
  let found;
  await ask("find_seed", { texts }, ({ progress, seed }) => {
    found ??= seed;
    if (!progress) return;
    showProgress(progress);
    part("verdict").textContent = progress.text;
  }).finally(() => draw(false));
  if (!sameDrop(texts, readForm())) {
    return "You changed the settings during the search, so they are kept and its seed is not used.";
  }
  setSeed(found);
  markAll();
  return run();
}

function followAddress() {
  takeAddress();
  draw(true);
}

part("form").onsubmit = (event) => {
  event.preventDefault();
  work(part("form"), run);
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
  markAll();
};
part("find").onclick = () => work(part("form"), runBeatableDrop);
onCode(() => {
  const isRaced = racedCode === readCode();
  if (isRaced === showsOwn) markRace();
  else draw(true);
});

// Back and Forward change the address without loading the page, or bring back a page that was kept.
addEventListener("popstate", followAddress);
addEventListener("pageshow", ({ persisted }) => persisted && followAddress());
followAddress();
