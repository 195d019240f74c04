site_name: ntdgeo
strict: true
use_directory_urls: false
theme:
  name: readthedocs
  highlightjs: false  # it would be fetched from the network
extra_css: [site.css]
hooks: [docs/generated_pages.py]
exclude_docs: |
  generated_pages.py
  __pycache__/
watch: [README.md]
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
markdown_extensions:
  - pymdownx.superfences
  - toc:
      permalink: true
nav:
  - index.md
  - Worked examples: [tutorial.md, malawi.md]
  - Questions:
      - rules.md
      - assess.md
      - inspect.md
      - project.md
      - geostat.md
      - freedom.md
      - plan.md
      - breakpoints.md
      - microfoci.md
      - followup.md
      - feasibility.md
      - schisto.md
  - Files:
      - inputs.md
      - maps-and-boundaries.md
      - histories.md
      - scenarios.md
      - other-models.md
      - outputs.md
      - briefs.md
  - Running: [qgis.md, scripting.md, large-runs.md, performance.md, platforms.md]
  - Reference: [options.md, commands.md, python.md]
  - Methods:
      - validation.md
      - methods/assessment.md
      - methods/stopping.md
      - methods/transfil.md
      - methods/projection.md
      - methods/geostat.md
      - methods/freedom.md
      - methods/plan.md
      - methods/breakpoints.md
      - methods/microfoci.md
      - methods/feasibility.md
      - methods/schisto.md
  - Developing: [architecture.md]
