# What the unsupervised benchmarks share. A dataset's file adds DATASET, DATA_PATH and FS.
TOOLBOX_MODE: unsupervised_method
UNSUPERVISED:
  METHOD: [GREEN, ICA, CHROM, POS, LGI, PBV, OMIT]
  METRICS: [MAE, RMSE, MAPE, Pearson, SNR, MACC, BA]
  DATA:
    TIMING: timestamps  # nominal gives rPPG-Toolbox's numbers
    CACHED_PATH: ${RPPG_CACHE:-PreprocessedData}
    PREPROCESS:
      DATA_TYPE: [Raw]
      LABEL_TYPE: Raw
      DO_CHUNK: False
      RESIZE: {H: 72, W: 72}
