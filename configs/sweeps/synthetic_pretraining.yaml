# Whether pre-training helps on a small synthetic set that has another camera and other motion.
INFERENCE:
  PROTOCOL: precise
TRAIN:
  EPOCHS: 12
  LR: 1e-3
PRETRAIN:
  EPOCHS: 4
  LR: 3e-3
  SYNTHETIC: {SUBJECTS: 60, DURATION_S: 9, SIZE: [72], FACE_WIDTH: [0.62], VARIETY: True}
SWEEP:
  METHODS: [PhysNet]
  TRAIN_SETS:
    gym: {DATASET: Synthetic, SYNTHETIC: {SUBJECTS: 5, SEED: 11}}
  TEST_SETS:
    gym: {DATASET: Synthetic, SYNTHETIC: {SUBJECTS: 24, SEED: 12}}
  SEEDS: [1, 2, 3]
  VARY:
    PRETRAIN.RATES: [none, uniform, kde]
  DATA:
    FS: 30
    TIMING: timestamps
    SYNTHETIC:
      DURATION_S: 13
      SIZE: [96]
      FACE_WIDTH: [0.62]
      RATE_RANGE_BPM: [80, 150]
      CHANNEL_WEIGHTS: [0.23, 0.41, 0.36]
      PULSE_DEPTH: [0.012]
      MOTION: [exercise]
      MOTION_STRENGTH: [0.3, 0.8]
      NOISE: [5]
      COMPRESSION: [12]
    PREPROCESS:
      CHUNK_LENGTH: 64
      RESIZE: {H: 16, W: 16}
      CROP_FACE: {DO_CROP_FACE: False}
