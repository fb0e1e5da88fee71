site_name: unvartop-fenicsx
theme: { name: readthedocs, highlightjs: false, navigation_depth: 2 }
use_directory_urls: false
extra_css: [manual.css]
hooks: [scripts/manual.py]
markdown_extensions:
  - tables
  - pymdownx.superfences
  - pymdownx.highlight: { noclasses: true }
  - pymdownx.arithmatex: { generic: true }
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            show_labels: false
            separate_signature: true
            line_length: 90
            merge_init_into_class: true
            docstring_section_style: list
            filters: ["!^_"]
validation:
  links: { anchors: warn }
nav:
  - Start: [index.md, installing.md, glossary.md, gallery.md]
  - Tutorials: [tutorial-part.md, tutorial-weak-form.md, tutorial-cluster.md]
  - Parts: [case-files.md, units.md, joints.md, goals.md, making.md, parts.md, handing-over.md]
  - Python: [own-problem.md, beyond-linear.md, periodic.md, results.md, run-folder.md, api.md]
  - The course:
      - lessons.md
      - lessons/1_weak_form.md
      - lessons/2_one_iteration.md
      - lessons/3_adjoint.md
      - lessons/4_change_the_physics.md
      - lessons/5_the_whole_method.md
      - lessons/6_a_part.md
      - lessons/7_other_physics.md
      - lessons/8_the_default_update.md
      - lessons/9_a_periodic_material.md
  - The method: [method.md, default-update.md]
  - Large runs: [cluster.md, performance.md]
  - About: [evidence.md, limitations.md, contributing.md]
