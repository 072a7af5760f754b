# The manual as a site. `make docs` builds it, and any warning fails the build.
site_name: fcTEP
site_description: Transmission expansion planning under exact fault current limits
site_dir: out/site
strict: true
use_directory_urls: false # so that the pages open from disk
exclude_docs: hooks/

nav:
  - Home: index.md
  - Start:
      - Tutorial: tutorial.md
      - The paper's three cases: notebooks/three-cases.ipynb
      - Glossary: glossary.md
      - Upgrade notes: upgrading.md
  - Planning:
      - Study format: study-format.md
      - Units and headers: units.md
      - Commands: commands.md
      - Results: results.md
      - AC check: ac-check.md
      - MATPOWER and PSS/E: network-files.md
      - pandapower: pandapower.md
      - Cores and clusters: parallel.md
      - Solvers: solvers.md
      - Large grids: large-grids.md
  - Research:
      - Studies and models in Python: python.md
      - Writing a strategy: writing-a-strategy.md
      - A new cut: notebooks/new-cut.ipynb
      - Benchmarking a strategy: benchmarking.md
      - API reference: reference.md
  - Theory:
      - The model and the searches: model.md
      - Fault currents: oracle.md
      - IEC 60909: iec60909.md
      - Earth faults, peak current and minimum level: duties.md
      - Profiles and scenarios: hours.md
      - Strategies and cuts: cuts.md
  - Evidence:
      - Reproducing the paper: paper.md
      - Experiments: experiments.md
      - Benchmarks: benchmarks.md
  - Architecture: architecture.md

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false # a page loads nothing from elsewhere
  features: [content.code.copy, navigation.sections, navigation.footer]
extra_css: [site.css]

markdown_extensions:
  - tables
  - toc: { permalink: true }
  - pymdownx.highlight
  - pymdownx.superfences
  - pymdownx.arithmatex: { generic: true, inline_syntax: [dollar], block_syntax: [dollar] }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            extensions: [docs/hooks/field_comments.py]
            filters: ["!^_"]
            inherited_members: true
            members_order: source
            separate_signature: true
            show_bases: false # these, and the source, would show private paths
            show_source: false
            show_if_no_docstring: true
            show_labels: false
            show_root_heading: true
            show_signature_annotations: true
            show_symbol_type_heading: true

hooks:
  - docs/hooks/home.py
  - docs/hooks/equations.py
  - docs/hooks/reference.py
  - docs/hooks/notebooks.py

extra:
  run_notebooks: !ENV [RUN_NOTEBOOKS, true]
