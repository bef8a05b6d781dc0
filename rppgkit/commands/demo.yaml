# A small PhysNet against the unsupervised methods, on synthetic faces under a flickering lamp.
TOOLBOX_MODE: train_and_test
DEVICE: auto
MODEL:
  NAME: PhysNet
TRAIN:
  EPOCHS: 6
  LR: 3e-3
  DATA: &data
    DATASET: Synthetic
    SYNTHETIC: {SUBJECTS: 16, DURATION_S: 15, FLICKER: 0.004}
    END: 0.625
    FS: 30
    TIMING: timestamps
    CACHE_FORMAT: compact
    PREPROCESS:
      DATA_TYPE: [DiffNormalized]
      LABEL_TYPE: DiffNormalized
      CHUNK_LENGTH: 64
      RESIZE: {H: 32, W: 32}
TEST:
  BASELINES: [GREEN, ICA, CHROM, POS, LGI, PBV, OMIT, PCA, SSR]
  DATA: {<<: *data, BEGIN: 0.625, END: 1.0}
