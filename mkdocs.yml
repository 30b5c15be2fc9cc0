site_name: sparserec
site_dir: target/site
# So that it can be read from the disk, with no server.
use_directory_urls: false
strict: true
validation:
  anchors: warn
  omitted_files: warn
hooks: [docs/site_pages.py]
exclude_docs: |
  *.py
  __pycache__/

theme:
  name: readthedocs
  # Code is coloured when the site is built, so a page fetches nothing.
  highlightjs: false
  navigation_depth: 3
extra_css: [site.css, code.css]
markdown_extensions:
  - attr_list
  - codehilite
  - toc:
      permalink: true
      toc_depth: 3

nav:
  - Start:
      - Overview: index.md
      - idea.md
      - choosing.md
      - glossary.md
      - upgrading.md
  - A few positives among many:
      - lab.md
      - lab-files.md
      - group-testing.md
      - designs.md
      - errors-and-noise.md
      - decoders.md
      - search.md
  - Streams and tables:
      - command-line.md
      - streams.md
      - distributed.md
      - differences.md
      - databases.md
      - exact-recovery.md
  - Signals and functions:
      - sensing.md
      - spectra.md
  - Reference:
      - reference.md
      - statuses.md
      - plots.md
      - hashing.md
      - guarantees.md
      - format.md
      - papers.md
      - benchmarks.md
      - architecture.md
      - contributing.md
