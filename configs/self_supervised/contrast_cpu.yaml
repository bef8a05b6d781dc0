# Contrast-Phys's objective at a size for a CPU. The training clips choose the epoch.
BASE: [../networks/PulseCells.yaml]
TRAIN:
  OBJECTIVE: contrast
  EPOCHS: 16
  BATCH_SIZE: 6
  LR: 1e-2
  DATA: &clips
    PREPROCESS: {RESIZE: {H: 24, W: 24}}
VALID:
  DATA: {<<: *clips, DATASET: ""}
TEST:
  USE_LAST_EPOCH: False
  DATA: *clips
