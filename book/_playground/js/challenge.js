// The reader's own beams, and how they score against the greedy rule.

import { markChosen, onBeam } from "playground/map.js";
import { data, labelOf, markOld, part } from "playground/page.js";
import { sumRate } from "playground/rate.js";
import {
  dropKey,
  fillForm,
  readAddress,
  readForm,
  sameDrop,
  writeAddress,
} from "playground/settings.js";

let result;
// Beams belong to the drop that they were chosen for, which need not be the one on show.
const choices = new Map();

const beamsFor = (texts) => choices.get(dropKey(texts)) ?? [];

const sameBeams = (row, beams) => row?.every((beam) => beams.includes(String(beam)));

export function updateAddress() {
  const texts = readForm();
  writeAddress(texts, beamsFor(texts));
}

/** Make the form and the reader's beams those of the address. */
export function takeAddress() {
  const { texts, beams } = readAddress();
  fillForm(texts);
  choices.set(dropKey(readForm()), beams);
}

export function markChallenge() {
  const texts = readForm();
  const waiting = beamsFor(texts).length ? " to see the beams in the address" : "";
  const note = `Old: this map is not for the settings at the top. Press Run there${waiting}.`;
  markOld("map", !sameDrop(result.texts, texts) && note);
}

/** Say why a method's row of the map scores badly here, if these beams are a copy of one. */
function whyCopyLoses(beams) {
  const isCopied = (method) => method !== data.own && sameBeams(result.beams[method], beams);
  // Of methods with the same beams, the one with the highest rate.
  const copied = result.rows.map((row) => row.method).find(isCopied);
  if (!copied) return "";
  return (
    ` You copied the row “${labelOf(copied)}”, but that method uses those beams with ` +
    "phases of its own. Here the users keep SO's phases."
  );
}

function verdict(rate, beams) {
  const { greedy, best, proved, tie } = result.challenge;
  const lead = rate - greedy.rate;
  if (lead > tie) {
    const ending = proved && rate > best.rate - tie ? " With SO's phases, no beams do better." : "";
    return `You beat the greedy rule by ${lead.toFixed(2)} bit/s/Hz!${ending}`;
  }
  let standing = "You are level with the greedy rule.";
  if (beams.length < result.rf_chains)
    standing = `You have chosen ${beams.length} of ${result.rf_chains} beams.`;
  else if (lead < -tie)
    standing = `You are ${(-lead).toFixed(2)} bit/s/Hz behind the greedy rule.${whyCopyLoses(beams)}`;
  if (best.rate - greedy.rate > tie) return `${standing} On this drop greedy can be beaten.`;
  if (proved) return `${standing} With SO's phases, greedy's beams are provably the best here.`;
  return `${standing} A short search found nothing better, but proved nothing.`;
}

const pythonLines = (beams) => `
phases = lenslib.solve(H[0], "so", **link).phases
rate = lenslib.sum_rate(H[0], [${beams.join(", ")}], phases, ${result.power_dbm})
print(f"your beams {rate:.2f}")
`;

function draw() {
  const { columns, greedy, best } = result.challenge;
  const beams = beamsFor(result.texts);
  const rate = sumRate(columns, beams);
  markChosen(beams);
  part("yours").textContent = rate.toFixed(2);
  part("greedy").textContent = greedy.rate.toFixed(2);
  part("best").textContent = best.rate.toFixed(2);
  part("verdict").textContent = verdict(rate, beams);
  part("python").textContent = result.python + (beams.length ? pythonLines(beams) : "");
}

export function showChallenge(shown) {
  result = shown;
  part("picked").hidden = !sameDrop(result.texts, data.result.texts);
  // The address can hold anything.
  const beams = beamsFor(result.texts);
  const known = result.map.names.map((_, beam) => String(beam));
  const distinct = known.filter((beam) => beams.includes(beam));
  if (distinct.length === beams.length && beams.length <= result.rf_chains) return draw();
  choose([]);
  part("verdict").textContent =
    `The address's beams were left out. They must be at most ${result.rf_chains} ` +
    `different numbers from 0 to ${known.length - 1}.`;
}

function choose(beams) {
  const ascending = beams.map(String).sort((one, other) => one - other);
  choices.set(dropKey(result.texts), ascending);
  updateAddress();
  draw();
}

onBeam((beam) => {
  const beams = beamsFor(result.texts);
  if (beams.includes(beam)) choose(beams.filter((other) => other !== beam));
  else if (beams.length < result.rf_chains) choose([...beams, beam]);
  else part("verdict").textContent = "Every RF chain is in use. Free one of your beams first.";
});
part("take-greedy").onclick = () => choose(result.challenge.greedy.beams);
part("take-best").onclick = () => choose(result.challenge.best.beams);
part("clear").onclick = () => choose([]);
