# Contrast-Phys's objective at a size for a CPU. The training clips choose the epoch.
BASE: [../networks/PulseCells.yaml]
TRAIN:
  OBJECTIVE: contrast
  EPOCHS: 20
  BATCH_SIZE: 6
  LR: 1e-2
  DATA: &clips
    # The face alone: with no label to say otherwise, a rhythm in the background is learnt too.
    PREPROCESS: {RESIZE: {H: 24, W: 24}, CROP_FACE: {USE_LARGE_FACE_BOX: False}}
VALID:
  DATA: {<<: *clips, DATASET: ""}
TEST:
  USE_LAST_EPOCH: False
  DATA: *clips
