format: jb-book
root: book/intro
parts:
  - caption: Start here
    chapters:
      - file: book/tour
  - caption: The paper
    numbered: 1
    chapters:
      - file: book/model
      - file: book/wmmse
      - file: book/pdd
      - file: book/stalls
      - file: book/mm
      - file: book/so
      - file: book/results
      - file: book/errata
  - caption: Beyond the paper
    numbered: 1
    chapters:
      - file: book/why
      - file: book/beyond
      - file: book/bound
      - file: book/baselines
      - file: book/wideband
      - file: book/your_channels
      - file: book/benchmark
      - file: book/playground
  - caption: Reference
    chapters:
      - file: book/reference/glossary
      - file: book/reference/api
      - file: book/reference/recipes
      - file: book/reference/browser
      - file: book/reference/cli
      - file: book/reference/parameters
      - file: book/reference/files
      - file: book/reference/sweeps
      - file: book/reference/performance
      - file: book/reference/proofs
      - file: book/reference/architecture
      - file: book/reference/bibliography
