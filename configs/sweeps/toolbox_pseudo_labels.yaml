# Networks that learn from an estimate of the pulse, and are tested against a sensor.
# The paper's labels are POS on the whole frame. The second training set has BLEND's, from the skin.
BASE: [_paper.yaml]
SWEEP:
  METHODS: [TS-CAN, PhysNet, DeepPhys, EfficientPhys]
  TRAIN_SETS: [BP4DPlus-pseudo, BP4DPlus-BLEND]
  TEST_SETS: [UBFC-rPPG, PURE]
