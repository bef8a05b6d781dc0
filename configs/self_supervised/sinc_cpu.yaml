# SiNC at a size for a CPU. The training clips choose the epoch.
BASE: [../networks/PulseCells.yaml]
TRAIN:
  OBJECTIVE: sinc
  EPOCHS: 20
  BATCH_SIZE: 6
  LR: 1e-2
  # PulseCells cannot make up a rhythm, so it is spared the costliest augmentations.
  AUGMENT: {LIGHT: 0, NOISE: 0}
  SINC: {CROP: 1}
  DATA: &clips
    # The face alone: with no label to say otherwise, a rhythm in the background is learnt too.
    PREPROCESS: {RESIZE: {H: 24, W: 24}, CROP_FACE: {USE_LARGE_FACE_BOX: False}}
VALID:
  DATA: {<<: *clips, DATASET: ""}
TEST:
  USE_LAST_EPOCH: False
  DATA: *clips
