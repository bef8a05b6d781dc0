BASE: [FactorizePhys.yaml]
MODEL:
  FactorizePhys: {TYPE: Big}
TRAIN:
  DATA: &clips
    PREPROCESS:
      RESIZE: {H: 128, W: 128}
VALID:
  DATA: *clips
TEST:
  DATA: *clips
