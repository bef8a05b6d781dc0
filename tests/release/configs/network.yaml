TOOLBOX_MODE: train_and_test
NUM_WORKERS: 1
DEVICE: cpu
MODEL: {NAME: PulseCells}
TRAIN:
  EPOCHS: 1
  BATCH_SIZE: 2
  LR: 6e-3
  PLOT_LOSSES_AND_LR: False
  DATA: &data
    DATASET: UBFC-rPPG
    DATA_PATH: ubfc
    CACHED_PATH: cache
    FS: 15
    PREPROCESS:
      DATA_TYPE: [Raw]
      LABEL_TYPE: Standardized
      CHUNK_LENGTH: 64
      RESIZE: {H: 12, W: 12}
TEST:
  METRICS: [MAE, RMSE, Pearson, SNR]
  DATA: {<<: *data, DATASET: Custom, DATA_PATH: data/manifest.csv}
