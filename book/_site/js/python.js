// JupyterLite's kernel takes this module for Pyodide. It runs in the kernel's worker, and starts
// the book's version of Pyodide with the chapters' packages and the book's own lenslib.

const SILENCE_SECONDS = 120;
const STARTUP_FOLDER = "/home/pyodide/.ipython/profile_default/startup";

const here = new URL(import.meta.url);
// The worker's own messages belong to JupyterLite, whose page ignores those that it does not know.
const tell = (news) => postMessage({ lenslib: news });

async function fetchWhole(address, options) {
  const response = await fetch(address, options).catch((error) => {
    throw new Error(`${address}: ${error.message}`);
  });
  if (!response.ok) throw new Error(`${address}: the server answered ${response.status}`);
  return response;
}

// Where its WebAssembly is missing or damaged, Pyodide only warns, and then waits for ever.
async function checkWebAssembly(address) {
  const bytes = await (await fetchWhole(address)).arrayBuffer();
  if (!WebAssembly.validate(bytes)) {
    throw new Error(`${address} is damaged, or this browser is too old for it`);
  }
}

async function start({ address, packages, optional }, options) {
  const indexURL = new URL(address, here).href;
  const { loadPyodide } = await import(`${indexURL}pyodide.mjs`);
  await checkWebAssembly(`${indexURL}pyodide.asm.wasm`);
  await fetchWhole(`${indexURL}python_stdlib.zip`).then((response) => response.blob());
  const pyodide = await loadPyodide({ ...options, indexURL, packages: [] });

  // A wheel that fails is reported to this callback, and is no exception.
  const failures = [];
  const errorCallback = (message) => failures.push(message);
  await pyodide.loadPackage(packages, { errorCallback, messageCallback() {} });
  if (failures.length) throw new Error(failures.slice(0, 2).join(" "));
  await pyodide.loadPackage(optional, { errorCallback, messageCallback() {} });

  const bundle = await fetchWhole(new URL(`bundle.zip${here.search}`, here));
  const sitePackages = pyodide.runPython("__import__('site').getsitepackages()[0]");
  pyodide.unpackArchive(await bundle.arrayBuffer(), "zip", { extractDir: sitePackages });
  pyodide.FS.mkdirTree(STARTUP_FOLDER);
  pyodide.FS.rename(`${sitePackages}/lenslib_startup.py`, `${STARTUP_FOLDER}/lenslib.py`);
  return pyodide;
}

export async function loadPyodide(options) {
  let source = {};
  // A slow line may yet succeed, so this warns and goes on waiting.
  const timer = setTimeout(() => tell({ isSlow: true }), SILENCE_SECONDS * 1000);
  try {
    source = await (await fetchWhole(new URL("pyodide.json", here), { cache: "no-cache" })).json();
    const pyodide = await start(source, options);
    tell({ isLoaded: true });
    return pyodide;
  } catch (error) {
    tell({ failure: error.message, offline: source.offline });
    throw error;
  } finally {
    clearTimeout(timer);
  }
}
