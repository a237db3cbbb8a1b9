"""What the built site has beyond its pages: the chapters in JupyterLite, and downloads.

`extension` joins the parts to Sphinx. `lite` builds JupyterLite, with the notebooks that
`notebooks` prepares and the scripts of `js/`, and `launch` writes the link to it. In the
reader's browser, `js/python.js` starts Pyodide with lenslib, `kernel_startup` prepares
the kernel, and `js/lab.js` adds the book's bar to JupyterLab.
"""
