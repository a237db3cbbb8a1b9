// Runs in a Web Worker: start Pyodide from the files that the page sends, then answer requests.

const FOLDER = "pyodide://files/";
// Python cannot be interrupted to send what it has held back, so every write is sent at once.
// A loop that prints is slowed to this pace instead, at which the page can still answer Stop.
const MS_A_WRITE = 0.1;
const MS_A_BYTE = 0.0002;
const BURST_MS = 20;

const decoder = new TextDecoder();
let answer;
let asked; // the id of the request in hand
let nextWriteMs = 0;

function write(bytes) {
  while (performance.now() < nextWriteMs);
  postMessage({ id: asked, printed: decoder.decode(bytes, { stream: true }) });
  const earliest = Math.max(nextWriteMs, performance.now() - BURST_MS);
  nextWriteMs = earliest + MS_A_WRITE + MS_A_BYTE * bytes.length;
  return bytes.length;
}

async function start({ files, sources }) {
  const typed = (name, type) => URL.createObjectURL(new Blob([files[name]], { type }));
  const load = (name) => import(typed(name, "text/javascript"));
  // Pyodide would only warn of this, and then wait for ever.
  if (!WebAssembly.validate(await files["pyodide.asm.wasm"].arrayBuffer())) {
    throw new Error("pyodide.asm.wasm is damaged, or this browser is too old for it");
  }
  const archive = await (await fetch(sources)).arrayBuffer();

  // From here on Pyodide gets the page's files, and can reach nothing else.
  const realFetch = fetch;
  globalThis.fetch = (url, options) =>
    realFetch(typed(String(url).slice(FOLDER.length), "application/wasm"), options);
  const { loadPyodide } = await load("pyodide.mjs");
  const pyodide = await loadPyodide({
    indexURL: FOLDER,
    createPyodideModule: (await load("pyodide.asm.mjs")).default,
    packages: ["numpy"],
    env: { PYTHONUNBUFFERED: "1" },
  });
  pyodide.setStdout({ write });
  pyodide.setStderr({ write });
  if (!pyodide.loadedPackages.numpy) throw new Error("NumPy's wheel is damaged");
  pyodide.unpackArchive(archive, "zip");
  answer = pyodide.pyimport("_playground.tasks").answer;
}

globalThis.onmessage = async ({ data: { id, setup, request } }) => {
  asked = id;
  try {
    if (setup) await start(setup);
    else for (const message of answer(request)) postMessage({ id, ...JSON.parse(message) });
    postMessage({ id, done: true });
  } catch (error) {
    // The last line of a Python traceback names the cause.
    const failure = String(error.message ?? error)
      .trim()
      .split("\n")
      .at(-1);
    postMessage({ id, failure });
  }
};
