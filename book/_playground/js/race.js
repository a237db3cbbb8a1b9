// What the reader's code printed and scored in its last race.

import { readCode } from "playground/editor.js";
import { data, markOld, part, shortfall } from "playground/page.js";
import { readForm, sameDrops } from "playground/settings.js";

const KEPT_CHARACTERS = 10_000;

let raced; // the code and the settings
let printed = "";
let isPaintDue = false;

function paint() {
  isPaintDue = false;
  part("printed").textContent = printed.slice(-KEPT_CHARACTERS);
  part("printed").scrollTop = part("printed").scrollHeight;
}

/** Add to the output. A loop that prints may call this thousands of times a second. */
export function addPrinted(text) {
  printed += text;
  if (printed.length > 2 * KEPT_CHARACTERS) printed = printed.slice(-KEPT_CHARACTERS);
  if (!isPaintDue) requestAnimationFrame(paint);
  isPaintDue = true;
}

function showScores(rateOf, verdict) {
  part("race-own").textContent = rateOf(data.own);
  part("race-so").textContent = rateOf("so");
  part("race-optimal").textContent = rateOf("optimal");
  part("race-verdict").textContent = verdict;
}

const showNoScores = () => showScores(() => "–", "");

export function startRace(code, texts) {
  raced = { code, texts };
  printed = "";
  paint();
  showNoScores();
}

export function showRace(result) {
  const rateOf = (name) => result.rows.find((row) => row.method === name).rate[0];
  const advice = result.drops_asked === 1 ? "Raise “Drops” above for a mean." : shortfall(result);
  showScores(rateOf, `${result.race} ${advice}`);
}

export function markRace() {
  if (!raced) return;
  const changes = [];
  if (raced.code !== readCode()) changes.push("the code");
  if (!sameDrops(raced.texts, readForm())) changes.push("the settings");
  const note = `Old: you have changed ${changes.join(" and ")} since this run. Run your code again.`;
  markOld("race", changes.length > 0 && note);
}

showNoScores();
