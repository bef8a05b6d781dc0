BASE: [_base.yaml]
MODEL:
  NAME: PhysMamba
TRAIN:
  EPOCHS: 20
  BATCH_SIZE: 4
  LR: 3e-3
  DATA: &clips
    PREPROCESS:
      DATA_TYPE: [DiffNormalized]
      LABEL_TYPE: DiffNormalized
      CHUNK_LENGTH: 128
      RESIZE: {H: 128, W: 128}
VALID:
  DATA: *clips
TEST:
  DATA: *clips
  USE_LAST_EPOCH: False
