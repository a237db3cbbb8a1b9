// What the build put into JupyterLab's page, and the parts of the book's bar.

export const data = JSON.parse(document.getElementById("book-data").textContent);
export const site = new URL("../../", import.meta.url);
export const part = (name) => document.getElementById(`book-${name}`);

/** Return the notebook in front, if what is in front is one. */
export function currentNotebook(app) {
  const widget = app.shell.currentWidget;
  return widget?.content?.model?.cells ? widget : undefined;
}
