# Your own recordings: see docs/how-to/own-data.md.
BASE: [_base.yaml]
UNSUPERVISED:
  DATA:
    DATASET: Custom
    DATA_PATH: ${RPPG_DATA:-data}/Custom  # a folder of videos and labels, or a CSV manifest
    FS: 30
