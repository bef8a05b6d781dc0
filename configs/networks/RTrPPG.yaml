BASE: [_base.yaml]
MODEL:
  NAME: RTrPPG
TRAIN:
  EPOCHS: 15
  BATCH_SIZE: 8
  LR: 4.4e-4
  DATA: &clips
    PREPROCESS:
      DATA_TYPE: [Raw]
      LABEL_TYPE: Standardized
      CHUNK_LENGTH: 128
      RESIZE: {H: 8, W: 8}
VALID:
  DATA: *clips
TEST:
  DATA: *clips
