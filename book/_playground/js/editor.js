// The box in which the reader edits a method, and that method's result.

import { data, part } from "playground/page.js";

const box = part("code");
const KEY = "lenslib playground code";

// The tab remembers the code over a reload. A browser may forbid that, and then it does not.
function withStorage(use) {
  try {
    use(sessionStorage);
  } catch {}
}

export const readCode = () => box.value;

export function showPrinted(text) {
  part("printed").textContent = text;
  part("printed").scrollTop = part("printed").scrollHeight;
}

/** Show how the reader's code did in this result; given none, show that there is no score. */
export function showRace({ race, rows } = {}) {
  const rate = (name) => (race ? rows.find((row) => row.method === name).rate[0] : "–");
  part("race-own").textContent = rate(data.own);
  part("race-so").textContent = rate("so");
  part("race-optimal").textContent = rate("optimal");
  part("race-verdict").textContent = race ?? "";
}

box.oninput = () => withStorage((storage) => storage.setItem(KEY, box.value));

// Enter keeps the indentation. Tab still leaves the box, so that the keyboard is not trapped.
box.onkeydown = (event) => {
  if (event.key !== "Enter" || event.isComposing) return;
  const line = box.value.slice(0, box.selectionStart).split("\n").at(-1);
  const indent = line.match(/^ */)[0] + (line.endsWith(":") ? "    " : "");
  // Unlike setRangeText, this can be undone.
  if (document.execCommand("insertText", false, `\n${indent}`)) event.preventDefault();
};

part("reset").onclick = () => {
  if (box.value === box.defaultValue || !confirm("Replace your code with the chapter's?")) return;
  box.value = box.defaultValue;
  withStorage((storage) => storage.removeItem(KEY));
};

withStorage((storage) => {
  box.value = storage.getItem(KEY) ?? box.defaultValue;
});
