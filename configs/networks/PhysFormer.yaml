BASE: [_base.yaml]
MODEL:
  NAME: PhysFormer
  DROP_RATE: 0.1
TRAIN:
  EPOCHS: 10
  BATCH_SIZE: 4
  LR: 1e-4
  DATA: &clips
    PREPROCESS:
      DATA_TYPE: [DiffNormalized]
      LABEL_TYPE: DiffNormalized
      CHUNK_LENGTH: 160
      RESIZE: {H: 128, W: 128}
VALID:
  DATA: *clips
TEST:
  DATA: *clips
  USE_LAST_EPOCH: False
