# The manual as a web site: pip install ".[docs]" && mkdocs serve
site_name: scspl
site_description: A modelling language and exact solvers for semiring-based soft constraints
site_dir: build/manual
strict: true
hooks: [scripts/mkdocs_hooks.py] # This script takes the navigation from docs/README.md.

validation:
  omitted_files: warn
  anchors: warn

plugins:
  - search:
      separator: '[\s\-,:;.()\[\]"/]+' # The default would index "(MPE)" with its brackets.

theme:
  name: material
  font: false # The site then loads nothing from other hosts.
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
    - media: "(prefers-color-scheme: dark)"
      scheme: slate

markdown_extensions:
  - md_in_html
  - pymdownx.superfences
  - tables
  - toc:
      permalink: true
      # These are the anchors that GitHub and the playground give to headings.
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}
