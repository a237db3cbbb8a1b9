// The bar's button and its line of text: is Python loading, running, done or broken?

import { currentNotebook, part } from "./page.js";

const TICK_MILLISECONDS = 250;
const READY = "Change a parameter or a line, and run all cells. This browser saves your edits.";

function showFailure({ failure, offline, isSlow }) {
  const advice = offline
    ? "Keep the book’s _static folder with its pages, or build it again with --pyodide."
    : "Check the connection and any content blocker, then reload this page. Without a network, " +
      "build the book with its own copy of Pyodide, by “lenslib book --pyodide”.";
  const slow = "Python is taking long to load. If your connection is not slow, reload this page.";
  part("failure").textContent = failure
    ? `Python could not be loaded, so no cell can run. ${advice} The cause: ${failure}`
    : slow;
  part("failure").hidden = !(failure || isSlow);
  part("failure").dataset.isFinal = Boolean(failure);
}

// JupyterLite keeps its kernels' workers to itself, and python.js reports through them.
function listenToWorkers() {
  window.Worker = class extends Worker {
    constructor(...settings) {
      super(...settings);
      this.addEventListener("message", ({ data }) => data?.lenslib && showFailure(data.lenslib));
    }
  };
}

const runs = new WeakMap(); // by notebook: when its latest run began and ended

function describe(notebook) {
  if (part("failure").dataset.isFinal === "true") return "";
  const { sessionContext, content } = notebook;
  const status = sessionContext.session?.kernel?.status;
  if (sessionContext.isReady && !status) return "This notebook has no kernel.";
  if (!["idle", "busy"].includes(status)) return "Loading Python…";

  const cells = [...content.model.cells].filter((cell) => cell.type === "code");
  const running = cells.findIndex((cell) => cell.executionState === "running");
  let run = runs.get(notebook);
  if (running >= 0 && (!run || run.ended)) {
    run = { began: performance.now() };
    runs.set(notebook, run);
  }
  if (!run) return READY;
  if (running < 0) run.ended ??= performance.now();
  const seconds = Math.round(((run.ended ?? performance.now()) - run.began) / 1000);
  if (running >= 0)
    return `Running code cell ${running + 1} of ${cells.length}, ${seconds} s so far`;
  const hasFailed = (cell) => cell.outputs.toJSON().some((each) => each.output_type === "error");
  run.failed ??= cells.findIndex(hasFailed);
  return run.failed < 0 ? `Done in ${seconds} s.` : `Code cell ${run.failed + 1} has an error.`;
}

/** Start listening, and return the function that works the bar once JupyterLab is there. */
export function watchRuns() {
  listenToWorkers();
  return (app) => {
    function update() {
      const notebook = currentNotebook(app);
      // A run may be shorter than a tick. Connecting the same function again does nothing.
      notebook?.sessionContext.statusChanged.connect(update);
      const text = notebook ? describe(notebook) : "Open a chapter from the file list.";
      if (part("status").textContent !== text) part("status").textContent = text;
      part("run").disabled = !notebook?.sessionContext.isReady || !text;
    }
    part("run").onclick = () => app.commands.execute("notebook:run-all-cells");
    setInterval(update, TICK_MILLISECONDS);
  };
}
