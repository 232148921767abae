site_name: dwcore
site_description: Branch-price-and-cut for block-structured mixed-integer programs
docs_dir: ..
site_dir: ../../build/manual
strict: true
use_directory_urls: false
exclude_docs: |
  /site/*
  !/site/manual.css
watch: [../../README.md, ../../dwcore, ../../branching]

nav:
  - Overview: index.md
  - Start here:
      - first-model.md
      - method.md
      - glossary.md
  - Solving:
      - Input: input.md
      - Indicators and SOS: logic.md
      - libraries.md
      - detection.md
      - Two stages and Benders: two-stage.md
      - options.md
      - results.md
      - cli.md
      - solving-again.md
      - long-solves.md
      - proofs.md
  - Algorithms:
      - normal-form.md
      - kernels.md
      - branching.md
      - cuts.md
      - portfolio.md
  - Extending:
      - tutorial-rule.md
      - tutorial-mastercut.md
      - tutorial-pricer.md
      - plugins.md
      - testing.md
  - Without a compact model:
      - Declared blocks: declared.md
      - paths.md
      - ZDD pricing: zdd.md
      - graph-generation.md
  - Applications:
      - coloring.md
      - routing.md
      - learning.md
      - balancing.md
  - Reference:
      - api.md
      - performance.md
      - benchmarks.md
      - sources.md
  - Development:
      - architecture.md
      - contributing.md

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false # the reader's own fonts, so that a page loads nothing from another host
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight, toc.follow]
extra_css: [site/manual.css]

markdown_extensions:
  - pymdownx.arithmatex:
      generic: true
      inline_syntax: [dollar]
      block_syntax: [dollar]
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3

hooks: [mathematics.py, repository_files.py, package_layout.py]

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [../../build/api] # see package_layout.py
          options:
            allow_inspection: false
            docstring_style: google
            docstring_section_style: list
            filters: ["!^_"]
            group_by_category: false
            heading_level: 3
            inherited_members: true
            line_length: 80
            members_order: [__all__, source]
            merge_init_into_class: true
            separate_signature: true
            show_attribute_values: false
            show_if_no_docstring: true
            show_labels: false
            show_root_toc_entry: false
            show_signature_annotations: true
            show_source: false
            show_symbol_type_heading: true
            signature_crossrefs: true
