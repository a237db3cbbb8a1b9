// The box in which the reader edits a method.

import { part } from "playground/page.js";

const box = part("code");
const KEY = "lenslib playground code";

// The tab remembers the code over a reload. A browser may forbid that, and then it does not.
function withStorage(use) {
  try {
    use(sessionStorage);
  } catch {}
}

export const readCode = () => box.value;

export const onCode = (listener) => box.addEventListener("input", listener);

function numberLines() {
  const numbers = box.value.split("\n").map((_, index) => index + 1);
  part("lines").textContent = numbers.join("\n");
}

function setCode(code) {
  box.value = code;
  box.dispatchEvent(new Event("input"));
}

const restore = () => withStorage((storage) => setCode(storage.getItem(KEY) ?? box.defaultValue));

onCode(() => {
  numberLines();
  // Code that is still the chapter's is not kept, so that it cannot hide a newer book's.
  const isOwn = box.value !== box.defaultValue;
  withStorage((storage) => (isOwn ? storage.setItem(KEY, box.value) : storage.removeItem(KEY)));
});

box.onscroll = () => {
  part("lines").style.translate = `0 ${-box.scrollTop}px`;
};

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
  setCode(box.defaultValue);
};

// A browser may empty the forms of a page that it kept for Back.
addEventListener("pageshow", ({ persisted }) => persisted && restore());
numberLines();
restore();
