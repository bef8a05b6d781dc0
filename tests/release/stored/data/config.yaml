TOOLBOX_MODE: unsupervised_method
INFERENCE:
  PROTOCOL: precise
UNSUPERVISED:
  METHOD:
  - GREEN
  - CHROM
  - POS
  - BLEND
  DATA:
    DATA_PATH: ${HERE}/manifest.csv
    DATASET: Custom
    FS: 15.0
    CACHE_FORMAT: compact
    PREPROCESS:
      DO_CHUNK: false
      RESIZE:
        W: 72
        H: 72
      CROP_FACE:
        DO_CROP_FACE: false
