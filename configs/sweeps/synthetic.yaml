# A small PhysNet and three unsupervised methods, in steady and in flickering light.
TRAIN:
  EPOCHS: 6
  BATCH_SIZE: 4
  LR: 3e-3
SWEEP:
  METHODS: [GREEN, CHROM, POS, PhysNet]
  TRAIN_SETS:
    steady: {DATASET: Synthetic, SYNTHETIC: {SUBJECTS: 10, SEED: 1}}
    flickering: {DATASET: Synthetic, SYNTHETIC: {SUBJECTS: 10, SEED: 4, FLICKER: 0.004}}
  TEST_SETS:
    steady: {DATASET: Synthetic, SYNTHETIC: {SUBJECTS: 12, SEED: 2}}
    flickering: {DATASET: Synthetic, SYNTHETIC: {SUBJECTS: 12, SEED: 3, FLICKER: 0.004}}
  SEEDS: [1, 2]
  DATA:
    FS: 30
    TIMING: timestamps
    SYNTHETIC: {DURATION_S: 13}
    PREPROCESS: {CHUNK_LENGTH: 64, RESIZE: {H: 16, W: 16}}
