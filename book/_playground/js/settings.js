// The settings as text, in the form and in the page's address. Python checks them.

import { data, part } from "playground/page.js";

const form = part("form");
const fields = [...form.querySelectorAll(".pg-fields input")];
const boxes = [...form.elements.methods];
// Methods in the address that have no box. They go to the next run, which names the mistake.
let strangers = [];

export function readForm() {
  const ticked = boxes.filter((box) => box.checked).map((box) => box.value);
  return {
    ...Object.fromEntries(fields.map((field) => [field.name, field.value.trim()])),
    methods: [...ticked, ...strangers].join(","),
  };
}

export function fillForm(texts) {
  for (const field of fields) field.value = texts[field.name];
  const methods = texts.methods.split(",").filter(Boolean);
  for (const box of boxes) box.checked = methods.includes(box.value);
  strangers = methods.filter((name) => !boxes.some((box) => box.value === name));
}

export function setSeed(seed) {
  form.elements.seed.value = seed;
}

export function tick(...methods) {
  for (const box of boxes) box.checked ||= methods.includes(box.value);
}

export function forgetUnknownMethods() {
  strangers = [];
}

/** Return the address's settings over the defaults, and the reader's own beams. */
export function readAddress() {
  const query = new URLSearchParams(location.search);
  const entries = Object.entries(data.result.texts);
  return {
    texts: Object.fromEntries(entries.map(([name, text]) => [name, query.get(name) ?? text])),
    beams: (query.get("beams") ?? "").split(",").filter(Boolean),
  };
}

export function writeAddress(texts, beams) {
  const query = new URLSearchParams(texts);
  if (beams.length) query.set("beams", beams.join(","));
  history.replaceState(null, "", `?${query}`.replaceAll("%2C", ","));
}

/** Return a text that settings share if they have the same first drop and RF chains. */
export function dropKey(texts) {
  const deciding = fields.filter(({ name }) => name !== "drops");
  return JSON.stringify(deciding.map(({ name }) => texts[name]));
}

export const sameDrop = (one, other) => dropKey(one) === dropKey(other);

export const sameDrops = (one, other) => sameDrop(one, other) && one.drops === other.drops;

export const sameRun = (one, other) => Object.keys(one).every((name) => one[name] === other[name]);
