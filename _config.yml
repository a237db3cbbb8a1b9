title: Beam selection for lens arrays
author: The lenslib contributors
copyright: "2026"
only_build_toc_files: true
exclude_patterns: [".*", _build, "lenslib-output", "book/figures/*.md"]

# `lenslib book` executes the chapters first, because pages include the files that they write.
execute:
  execute_notebooks: "off"

parse:
  myst_enable_extensions: [amsmath, colon_fence, deflist, dollarmath]

sphinx:
  local_extensions:
    # The path lets a clone build before lenslib is installed.
    lenslib.publish.reference: .
    _playground.extension: book
    _site.extension: book
  config:
    # The whole list, to leave out Jupyter Book's sphinx_thebe, which throws an error on every page.
    extensions:
      - sphinx_togglebutton
      - sphinx_copybutton
      - myst_nb
      - jupyter_book
      - sphinx_comments
      - sphinx_external_toc
      - sphinx_design
      - sphinx_book_theme
      - sphinx.ext.autodoc
      - sphinx.ext.napoleon
      - sphinx-mathjax-offline
      - sphinx_proof
      - sphinxcontrib.bibtex
      - lenslib.publish.reference
      - _playground.extension
      - _site.extension
    language: en
    nb_render_markdown_format: myst
    nb_merge_streams: true
    myst_heading_anchors: 3
    default_role: literal
    # MyST knows only the anchors of headings. A test checks those of the glossary's terms.
    nitpick_ignore_regex: [[myst, "term-.*"]]
    autodoc_member_order: bysource
    autodoc_typehints: none
    napoleon_google_docstring: false
    napoleon_use_ivar: true
    napoleon_attr_annotations: false
    napoleon_use_rtype: false
    bibtex_bibfiles: [book/references.bib]
    bibtex_default_style: unsrt
    html_static_path: [book/_static]
    html_css_files: [lenslib.css]
    html_js_files: [tables.js, launch.js, printing.js, scrolling.js]
    html_theme_options:
      home_page_in_toc: true
      # The default doubles the search box and kills the sidebar button on phones.
      navbar_persistent: []
