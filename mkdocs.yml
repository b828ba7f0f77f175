site_name: ecgfast
site_dir: build/site
strict: true
use_directory_urls: false
theme: { name: readthedocs, highlightjs: false, navigation_depth: 2 }
hooks: [scripts/docs_site.py]
validation: { omitted_files: warn, unrecognized_links: warn, anchors: warn }
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_options: { warn_missing_types: false }
            filters: ["!^_"]
            heading_level: 2
            merge_init_into_class: true
            show_root_full_path: false
            show_root_heading: true
            show_source: false
nav:
  - index.md
  - Tutorials: [tutorials/analyse.md, tutorials/sweep.md, tutorials/embed.md, tutorials/compress.md]
  - Analysis:
      [analysis.md, live.md, files.md, report.md, detection.md, waves.md, beats.md, quality.md, rhythm.md, events.md,
       variability.md, dsp.md]
  - Compression: [compression.md, ecgz-format.md]
  - SVMs: [svm.md, search.md]
  - Model cards:
      [models/README.md, models/qrs.md, models/quality.md, models/beats.md, models/af.md, models/rhythm.md,
       models/events.md]
  - Papers:
      [papers/README.md, papers/beats-grid.md, papers/beats-pso.md, papers/quality.md, papers/rhythm.md,
       papers/compression.md]
  - More: [glossary.md, data.md, embedding.md, performance.md, interface.md, architecture.md]
