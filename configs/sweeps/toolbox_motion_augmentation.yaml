# Training on UBFC-rPPG as it is, and on its motion-augmented copy.
BASE: [_paper.yaml]
SWEEP:
  METHODS: [TS-CAN, PhysNet, DeepPhys, EfficientPhys]
  TRAIN_SETS: [UBFC-rPPG, MA-UBFC-rPPG]
  TEST_SETS: [PURE, UBFC-Phys, MMPD]
