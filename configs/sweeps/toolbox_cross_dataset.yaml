# The paper's main table. A set is never tested on its own training data: those cells drop out.
BASE: [_paper.yaml]
SWEEP:
  METHODS: [GREEN, ICA, CHROM, LGI, PBV, POS, TS-CAN, PhysNet, PhysFormer, DeepPhys, EfficientPhys]
  TRAIN_SETS: [UBFC-rPPG, PURE, SCAMPS]
  TEST_SETS: [PURE, UBFC-rPPG, UBFC-Phys, MMPD]
