// A copy saved in the browser hides the book's chapter of that name. Say when it is out of date.

import { currentNotebook, data, part } from "./page.js";

const EDITION = "lenslib_edition";

async function unusedName(contents, path) {
  const taken = new Set((await contents.get("")).content.map((file) => file.name));
  for (let number = 1; ; number++) {
    const name = path.replace(/\.ipynb$/, `-my-copy-${number}.ipynb`);
    if (!taken.has(name)) return name;
  }
}

// Once the reader's copy has another name, JupyterLite shows the book's chapter again.
async function renew(app) {
  const { context } = currentNotebook(app);
  const { path } = context;
  const { contents } = app.serviceManager;
  await context.save();
  await contents.rename(path, await unusedName(contents, path));
  // The browser may still hold the earlier chapter as the site served it.
  await fetch(new URL(`../files/${path}`, import.meta.url), { cache: "reload" });
  await app.commands.execute("docmanager:open", { path });
}

/** Return a function that shows or hides the notice, for the notebook in front. */
export function watchCopies(app) {
  part("renew").onclick = async () => {
    part("renew").disabled = true;
    await renew(app).finally(() => {
      part("renew").disabled = false;
    });
  };
  return async function show() {
    await currentNotebook(app)?.context.ready;
    const context = currentNotebook(app)?.context;
    const isChapter = context?.isReady && Object.hasOwn(data.editions, context.path);
    const isOutdated =
      isChapter && context.model.getMetadata(EDITION) !== data.editions[context.path];
    part("outdated").hidden = !isOutdated;
  };
}
