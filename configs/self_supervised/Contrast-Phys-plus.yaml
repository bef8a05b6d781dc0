# Contrast-Phys+: the labels of half of the videos help, and need not be in step with them.
BASE: [../networks/Contrast-Phys.yaml]
TRAIN:
  CONTRAST: {LABEL_SHARE: 0.5}
