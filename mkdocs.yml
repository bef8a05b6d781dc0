# `make docs` builds the manual into build/manual.
site_name: rppgkit
site_description: Measure the pulse from face video, and benchmark the methods that do.
site_dir: build/manual
use_directory_urls: false # so that the links work in a folder on disk, with no server

theme:
  name: material
  font: false # the theme would load its fonts from the network
  icon:
    logo: material/heart-pulse
  features: [content.code.copy, navigation.footer, navigation.tabs, search.highlight]
extra_css: [manual.css]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - pymdownx.highlight: {pygments_lang_class: true}
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [build/lint] # where `make links` gives the packages their installed names
          options:
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_symbol_type_heading: true
            show_source: false
            separate_signature: true
            signature_crossrefs: true
            merge_init_into_class: true
            members: false # but for the methods that docs/reference/api.md names
            show_signature_annotations: true
            docstring_options: {returns_multiple_items: false, returns_named_value: false}
            docstring_section_style: list

nav:
  - Home: index.md
  - Tutorials:
      - tutorials/video-to-rate.md
      - tutorials/train-a-model.md
      - tutorials/benchmark.md
  - How-to guides:
      - how-to/install.md
      - how-to/python.md
      - Measuring a pulse:
          - how-to/estimate.md
          - how-to/live.md
      - Preparing data:
          - how-to/own-data.md
          - how-to/inspect.md
          - how-to/motion.md
          - how-to/splits.md
          - how-to/synthetic.md
      - Benchmarking:
          - how-to/experiments.md
          - how-to/sweeps.md
          - how-to/comparing.md
      - Training:
          - how-to/learn.md
          - how-to/training.md
          - how-to/self-supervised.md
          - how-to/gpus.md
      - Using trained models:
          - how-to/checkpoints.md
          - how-to/released-weights.md
          - how-to/onnx.md
      - Case studies:
          - how-to/pulse-shape.md
          - how-to/deepfakes.md
      - Coming from another tool:
          - how-to/from-rppg-toolbox.md
          - how-to/from-pyvhr.md
      - Adding to rppgkit:
          - how-to/extending.md
          - how-to/developing.md
  - Reference:
      - reference/config.md
      - reference/config-reference.md
      - reference/api.md
      - reference/datasets.md
      - reference/faces.md
      - reference/cache.md
      - reference/methods.md
      - reference/networks.md
      - reference/scoring.md
      - reference/references.md
  - Explanation:
      - explanation/accuracy.md
      - explanation/quality.md
      - explanation/beats.md
      - explanation/timing.md
      - explanation/benchmark.md
      - explanation/limits.md
      - explanation/architecture.md
