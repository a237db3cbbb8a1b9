// The page's data, and short ways to find and make its elements.

export const part = (name) => document.getElementById(`pg-${name}`);

export const data = JSON.parse(part("data").textContent);

export const labelOf = (method) => data.looks[method].label;

/** Put a note beside the numbers of this part, and fade them. Given none, take the mark away. */
export function markOld(name, note) {
  const mark = part(`${name}-old`);
  const text = note || "";
  // A screen reader would say the same note again at every key.
  if (mark.textContent !== text) mark.textContent = text;
}

/** Say so if a result has fewer drops than its settings ask for. */
export const shortfall = ({ drops, drops_asked: asked }) =>
  drops < asked ? `That is only ${drops} of the ${asked} drops asked for.` : "";

/** Make an element. Strings among the children become text, never markup. */
export function make(tag, attributes = {}, ...children) {
  const element = tag.startsWith("svg:")
    ? document.createElementNS(part("cell").namespaceURI, tag.slice(4))
    : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("--")) element.style.setProperty(name, value);
    else element.setAttribute(name, value);
  }
  element.append(...children);
  return element;
}
