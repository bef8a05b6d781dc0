BASE: [_base.yaml]
MODEL:
  NAME: MTTS-CAN
TRAIN:
  EPOCHS: 30
  BATCH_SIZE: 4
  LR: 9e-3
  DATA: &clips
    PREPROCESS:
      DATA_TYPE: [DiffNormalized, Standardized]
      LABEL_TYPE: DiffNormalized
      CHUNK_LENGTH: 180
      RESIZE: {H: 72, W: 72}
VALID:
  DATA: *clips
TEST:
  DATA: *clips
