# SiNC at a size for a CPU. The training clips choose the epoch.
BASE: [../networks/PulseCells.yaml]
TRAIN:
  OBJECTIVE: sinc
  EPOCHS: 16
  BATCH_SIZE: 6
  LR: 6e-3
  # PulseCells cannot make up a rhythm, so it is spared the costliest augmentations.
  AUGMENT: {LIGHT: 0, NOISE: 0}
  SINC: {CROP: 1}
  DATA: &clips
    PREPROCESS: {RESIZE: {H: 24, W: 24}}
VALID:
  DATA: {<<: *clips, DATASET: ""}
TEST:
  USE_LAST_EPOCH: False
  DATA: *clips
