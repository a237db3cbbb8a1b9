// A phone draws no scroll bar, so say in words when an equation or a table is wider than the page.
{
  const hints = new Map(); // by equation or table

  function hintAfter(block) {
    if (!hints.has(block)) {
      const hint = document.createElement("p");
      hint.className = "scroll-hint";
      hint.textContent = "Scroll sideways for the rest →";
      block.after(hint);
      hints.set(block, hint);
    }
    return hints.get(block);
  }

  function update(changes) {
    for (const { target: block } of changes) {
      const scroller = block.querySelector(":scope > mjx-container") ?? block;
      const content = scroller.querySelector(":scope > :is(mjx-math, table)");
      const isCut = content?.getBoundingClientRect().width > scroller.clientWidth + 1;
      if (isCut || hints.has(block)) hintAfter(block).hidden = !isCut;
    }
  }

  addEventListener("load", async () => {
    await window.MathJax?.startup?.promise;
    await document.fonts.ready;
    const observer = new ResizeObserver(update);
    const blocks = "article :is(div.math, .pst-scrollable-table-container)";
    for (const block of document.querySelectorAll(blocks)) observer.observe(block);
  });
}
