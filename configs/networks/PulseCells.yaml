BASE: [_base.yaml]
MODEL:
  NAME: PulseCells
TRAIN:
  EPOCHS: 20
  BATCH_SIZE: 8
  LR: 6e-3
  DATA: &clips
    PREPROCESS:
      DATA_TYPE: [Raw]
      LABEL_TYPE: Standardized
      CHUNK_LENGTH: 240
      RESIZE: {H: 36, W: 36}
VALID:
  DATA: *clips
TEST:
  DATA: *clips
