# Networks that learn from POS's estimate of the pulse, and are tested against a sensor.
BASE: [_paper.yaml]
SWEEP:
  METHODS: [TS-CAN, PhysNet, DeepPhys, EfficientPhys]
  TRAIN_SETS: [BP4DPlus-pseudo]
  TEST_SETS: [UBFC-rPPG, PURE]
