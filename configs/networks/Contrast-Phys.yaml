# Learns from the video alone. TRAIN.OBJECTIVE=supervised trains the same network on labels.
BASE: [_base.yaml]
MODEL:
  NAME: Contrast-Phys
TRAIN:
  OBJECTIVE: contrast
  EPOCHS: 30
  BATCH_SIZE: 2
  LR: 1e-5
  DATA: &clips
    PREPROCESS:
      DATA_TYPE: [Raw]
      LABEL_TYPE: Standardized
      CHUNK_LENGTH: 300
      RESIZE: {H: 128, W: 128}
      CROP_FACE: {LARGE_BOX_COEF: 1.6, DETECTION: {TRACKING: kalman}}
VALID:
  DATA: *clips
TEST:
  USE_LAST_EPOCH: False
  DATA: *clips
