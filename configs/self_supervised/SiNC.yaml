# SiNC's published recipe, with rPPG-Toolbox's PhysNet in place of its authors' variant of it.
BASE: [../networks/_base.yaml]
MODEL:
  NAME: PhysNet
TRAIN:
  OBJECTIVE: sinc
  EPOCHS: 200
  BATCH_SIZE: 20
  LR: 1e-4
  DATA: &clips
    PREPROCESS:
      DATA_TYPE: [Raw]
      LABEL_TYPE: Standardized
      CHUNK_LENGTH: 120
      RESIZE: {H: 64, W: 64}
      CROP_FACE: {LARGE_BOX_COEF: 1.25, DETECTION: {TRACKING: kalman}}
VALID:
  DATA: *clips
TEST:
  USE_LAST_EPOCH: False
  DATA: *clips
