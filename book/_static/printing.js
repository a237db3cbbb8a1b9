// Print in dark ink whatever the screen's theme, and with the parameters that the numbers are for.
{
  const root = document.documentElement;
  let theme;
  let opened = [];

  addEventListener("beforeprint", () => {
    theme = root.dataset.theme;
    root.dataset.theme = "light";
    const folds = ":is(.tag_parameters, .tag_injected-parameters) details:not([open])";
    opened = document.querySelectorAll(folds);
    for (const fold of opened) fold.open = true;
  });

  addEventListener("afterprint", () => {
    root.dataset.theme = theme;
    for (const fold of opened) fold.open = false;
  });
}
