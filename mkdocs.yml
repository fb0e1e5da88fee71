site_name: unvartop-fenicsx
theme: readthedocs
use_directory_urls: false
markdown_extensions: [tables, fenced_code]
validation:
  links: { anchors: warn }
nav:
  - index.md
  - installing.md
  - gallery.md
  - lessons.md
  - case-files.md
  - parts.md
  - own-problem.md
  - method.md
  - default-update.md
  - results.md
  - api.md
  - cluster.md
  - performance.md
  - verification.md
  - limits.md
  - contributing.md
