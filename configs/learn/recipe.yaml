# What `rppgkit learn` runs. It adds the videos, the people to hold out and the number of epochs.
BASE: [../networks/PulseCells.yaml]
ON_ERROR: skip
MODEL:
  RESUME: builtin
INFERENCE:
  PROTOCOL: precise
DATA:
  PREPROCESS:
    # It labels the videos that have no label. USE_PSEUDO_PPG_LABEL would make it label all.
    PSEUDO_LABEL_METHOD: BLEND
    # The teacher's patches and the network's crops come from one pass over the video.
    REGION: {NAME: patches}
    CROP_FACE: {STABILISE: True}
TRAIN:
  BATCH_SIZE: 4
  AUGMENT: {FLIP: True, SPEED_RANGE: [0.8, 1.25], MOTION: 0.05, SHADING: 0.15, COMPRESSION: 4}
TEST:
  METRICS: [MAE, RMSE, Pearson, SNR, BA]
