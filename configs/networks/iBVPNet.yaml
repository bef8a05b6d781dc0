BASE: [_base.yaml]
MODEL:
  NAME: iBVPNet
TRAIN:
  EPOCHS: 30
  BATCH_SIZE: 4
  LR: 1e-3
  DATA: &clips
    PREPROCESS:
      DATA_TYPE: [Raw]
      LABEL_TYPE: Standardized
      CHUNK_LENGTH: 160
      RESIZE: {H: 72, W: 72}
VALID:
  DATA: *clips
TEST:
  DATA: *clips
  USE_LAST_EPOCH: False
