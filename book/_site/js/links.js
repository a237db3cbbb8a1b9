// A chapter links to the book's other sources, of which JupyterLite has only the notebooks.
// Point links to pages, citations and data at the site, in a new tab.

import { data, site } from "./page.js";

const FILES = new URL("lite/files/", site).href;

function inSite(address) {
  if (!address.startsWith(FILES)) return undefined;
  const [path, anchor = ""] = address.slice(FILES.length).split("#");
  if (path === "references.bib") return data.citations[anchor];
  if (path.endsWith(".md")) return `book/${path.replace(/md$/, "html")}${anchor && `#${anchor}`}`;
  if (path.startsWith("lenslib/data/")) return path.replace("lenslib/data", "_downloads");
  return undefined;
}

function mend() {
  for (const link of document.querySelectorAll(`.jp-Notebook a[href^="${FILES}"]`)) {
    const address = inSite(link.href);
    if (!address) continue;
    link.href = new URL(address, site);
    link.target = "_blank";
    link.dataset.inSite = "";
  }
}

/** Mend the links of every notebook from now on. */
export function mendLinks() {
  const changes = { subtree: true, childList: true, attributeFilter: ["href"] };
  new MutationObserver(mend).observe(document.body, changes);
  // JupyterLab would take the click, and look for the file.
  const leaveToBrowser = (event) =>
    event.target.closest?.("[data-in-site]") && event.stopPropagation();
  addEventListener("click", leaveToBrowser, { capture: true });
}
