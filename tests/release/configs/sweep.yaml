NUM_WORKERS: 1
SWEEP:
  METHODS: {POS: methods.yaml, PulseCells: network.yaml}
  TRAIN_SETS:
    ubfc: {DATASET: UBFC-rPPG, DATA_PATH: ubfc, FS: 15}
  TEST_SETS:
    drawn: {DATASET: Custom, DATA_PATH: data/manifest.csv, FS: 15}
  DATA: {CACHED_PATH: cache}
