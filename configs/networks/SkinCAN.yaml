# For the pulse itself as the target, in place of its derivative, set LABEL_TYPE to Standardized.
BASE: [_base.yaml]
MODEL:
  NAME: SkinCAN
TRAIN:
  EPOCHS: 30
  BATCH_SIZE: 1
  LR: 1e-4
  DATA: &clips
    PREPROCESS:
      DATA_TYPE: [DiffCapped, SkinFrameStandardized]
      LABEL_TYPE: DiffNormalized
      CHUNK_LENGTH: 128
      CROP_FACE: {USE_LARGE_FACE_BOX: False}
      RESIZE: {H: 72, W: 72}
VALID:
  DATA: *clips
TEST:
  DATA: *clips
