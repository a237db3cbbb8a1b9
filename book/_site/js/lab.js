// Add the book's bar to JupyterLab, and keep it and the address on the notebook in front.

import { watchCopies } from "./copies.js";
import { mendLinks } from "./links.js";
import { currentNotebook, data, part, site } from "./page.js";
import { watchRuns } from "./status.js";

const POLL_MILLISECONDS = 100;

// JupyterLite announces itself only by setting this name.
async function application() {
  while (!window.jupyterapp) await new Promise((wake) => setTimeout(wake, POLL_MILLISECONDS));
  return window.jupyterapp;
}

function makeRoomForBar() {
  const height = `${part("bar").offsetHeight}px`;
  document.body.style.setProperty("--book-bar-height", height);
  window.dispatchEvent(new Event("resize"));
}

// JupyterLite takes the notebook out of the address, so a reload would not reopen it.
function follow(app) {
  const path = currentNotebook(app)?.context.path;
  if (!path) return;
  history.replaceState(history.state, "", `index.html?path=${encodeURIComponent(path)}`);
  const isChapter = Object.hasOwn(data.editions, path);
  const page = isChapter ? `book/${path.replace(/ipynb$/, "html")}` : "index.html";
  part("back").href = new URL(page, site);
}

new ResizeObserver(makeRoomForBar).observe(part("bar"));
mendLinks();
const showRun = watchRuns();
const app = await application();
await app.restored;
const showCopy = watchCopies(app);

function refresh() {
  follow(app);
  showCopy();
}

app.shell.currentChanged.connect(refresh);
app.shell.currentPathChanged.connect(refresh);
refresh();
showRun(app);
