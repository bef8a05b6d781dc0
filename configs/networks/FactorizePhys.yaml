BASE: [_base.yaml]
MODEL:
  NAME: FactorizePhys
  DROP_RATE: 0.1
  FactorizePhys: {MD_FSAM: True}
TRAIN:
  EPOCHS: 10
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
