# What the networks' files share: training and testing on different subjects of UBFC-rPPG.
TOOLBOX_MODE: train_and_test
DEVICE: auto
TRAIN:
  DATA: &data
    DATASET: UBFC-rPPG
    DATA_PATH: ${RPPG_DATA:-data}/UBFC-rPPG
    CACHED_PATH: ${RPPG_CACHE:-PreprocessedData}
    CACHE_FORMAT: compact
    FS: 30
    TIMING: timestamps  # nominal gives rPPG-Toolbox's numbers
    END: 0.6
VALID:
  DATA: {<<: *data, BEGIN: 0.6, END: 0.8}
TEST:
  DATA: {<<: *data, BEGIN: 0.8, END: 1.0}
