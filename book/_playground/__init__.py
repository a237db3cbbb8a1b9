"""The playground page.

`extension` builds the page from `page.html`, `playground.css` and `js/`. In the reader's
browser, `js/worker.js` starts Pyodide and passes requests to `tasks`, which gives the
stored result at build time too. Only the reader's beams are scored in JavaScript.
"""
