BASE: [_base.yaml]
MODEL:
  NAME: RhythmFormer
TRAIN:
  EPOCHS: 30
  BATCH_SIZE: 4
  LR: 9e-3
  DATA: &clips
    PREPROCESS:
      DATA_TYPE: [Standardized]
      LABEL_TYPE: Standardized
      CHUNK_LENGTH: 160
      RESIZE: {H: 128, W: 128}
VALID:
  DATA: *clips
TEST:
  DATA: *clips
  USE_LAST_EPOCH: False
