site_name: mrsrp-evo
strict: true
use_directory_urls: false
exclude_docs: "*.py"
hooks: [docs/site_hooks.py]
theme:
  name: readthedocs
  highlightjs: false  # which would be fetched from the network
validation:
  anchors: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_options: {warnings: false}
            show_source: false
            show_root_heading: true
            show_if_no_docstring: true
            show_signature_annotations: true
            separate_signature: true
            merge_init_into_class: true
            filters: ["!^_"]
nav:
  - index.md
  - Guides:
      - first-result.md
      - pymoo.md
      - deap.md
      - fronts.md
      - operators.md
      - laboratory.md
      - own-methods.md
      - objectives.md
      - uncertainty.md
      - file-formats.md
      - suite.md
      - studies.md
      - plots.md
      - citing.md
  - Reference:
      - model.md
      - methods.md
      - memetic.md
      - exact.md
      - benchmarks.md
      - paper.md
      - api.md
      - reference.md
      - architecture.md
