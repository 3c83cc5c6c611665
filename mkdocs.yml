site_name: intforce
site_description: Cyclic-coded integer-forcing equalization, as a Python library and a command line
use_directory_urls: false  # so that the site can be read from its folder, with no server
exclude_docs: |
  *.py
  __pycache__/
hooks: [docs/hooks.py]
watch: [README.md, src]

nav:
  - Home: index.md
  - Guides:
      - Tutorial: guides/tutorial.md
      - Evaluate a SerDes lane: guides/lanes.md
      - Take it to a design review: guides/design-review.md
      - Measure a captured waveform: guides/capture.md
      - Specify a channel: guides/channels.md
      - Compare schemes: guides/compare.md
      - Simulate error rates: guides/simulation.md
      - Predict low error rates: guides/prediction.md
      - Choose a scheme and a code: guides/choosing.md
      - Reproduce the paper: guides/paper.md
      - Find rates, and draw them for a paper: guides/rates.md
      - Build a link in Python: guides/link.md
      - Add a receiver, code or noise: guides/extending.md
      - Send a file as sound or by radio: guides/modem.md
      - Send a file at the symbol rate: guides/symbol-rate.md
  - Method:
      - The paper's link in NumPy: method/paper-link.md
      - Equalizer design: method/design.md
      - Integer-forcing receivers: method/receivers.md
      - The rival schemes: method/rivals.md
      - MLSE and turbo equalization: method/sequence.md
      - OFDM: method/ofdm.md
      - FEC and multilevel coding: method/codes.md
      - Standard LDPC codes and shaping: method/ldpc.md
      - Signal codes: method/signal-codes.md
      - The lane model: method/lane-model.md
      - Synchronizing and replaying a capture: method/capture.md
      - Monte Carlo simulation: method/simulation.md
      - Information rates and LLRs: method/rates.md
      - Prediction: method/prediction.md
      - The modem's receivers: method/modem.md
  - Results:
      - Schemes on ten channels: results/schemes.md
      - Codes: results/codes.md
      - Two real lanes: results/lanes.md
      - Predictions at 1e-12: results/prediction.md
      - Six real captures: results/captures.md
      - The modem: results/modem.md
      - Speed: results/performance.md
  - Reference:
      - Glossary: reference/glossary.md
      - Commands: reference/commands.md
      - Schemes and their options: reference/schemes.md
      - Codes: reference/codes.md
      - Channel files: reference/channel-files.md
      - The lane file: reference/lane-file.md
      - Waveforms and the capture file: reference/capture-file.md
      - JSON, CSV and stores: reference/outputs.md
      - The signal format: reference/signal-format.md
      - Python API:  # docs/hooks.py adds a page for each subject.
          - Names and limits: reference/api.md
      - Sources: reference/references.md
      - Working on intforce: development.md
      - Licence: licence.md
  - Changelog: changelog.md

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false  # Nothing is fetched from a network.
  features: [content.code.copy, navigation.footer, navigation.top]
extra_css: [site.css]

markdown_extensions:
  - admonition
  - pymdownx.highlight: { pygments_lang_class: true }
  - pymdownx.superfences
  - toc: { permalink: true, toc_depth: 3 }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            docstring_style: google
            docstring_section_style: list
            filters: ["!^_"]
            merge_init_into_class: true
            members_order: source
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_root_full_path: true
            show_source: false
