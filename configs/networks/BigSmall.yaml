BASE: [_base.yaml]
MODEL:
  NAME: BigSmall
TRAIN:
  EPOCHS: 5
  BATCH_SIZE: 180
  LR: 1e-3
  DATA: &clips
    PREPROCESS:
      DATA_TYPE: [Standardized, DiffNormalized]
      LABEL_TYPE: DiffNormalized
      CHUNK_LENGTH: 3
      RESIZE: {H: 144, W: 144}
VALID:
  DATA: *clips
TEST:
  DATA: *clips
INFERENCE:
  BATCH_SIZE: 180
