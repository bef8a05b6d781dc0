TOOLBOX_MODE: unsupervised_method
NUM_WORKERS: 1
UNSUPERVISED:
  METHOD: [POS, GREEN]
  METRICS: [MAE, RMSE, Pearson, SNR]
  DATA:
    DATASET: Custom
    DATA_PATH: data/manifest.csv
    CACHED_PATH: cache
    FS: 15
    PREPROCESS:
      DO_CHUNK: False
      RESIZE: {H: 8, W: 8}
      CROP_FACE: {DO_CROP_FACE: False}
