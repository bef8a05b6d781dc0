PLUGINS: [my_network.py]
TOOLBOX_MODE: train_and_test
DEVICE: auto
MODEL:
  NAME: TinyNet
TRAIN:
  EPOCHS: 8
  LR: 0.1
  DATA: &data
    DATASET: Synthetic
    SYNTHETIC: {SUBJECTS: 4, DURATION_S: 10}
    END: 0.5
    FS: 30
    PREPROCESS:
      DATA_TYPE: [DiffNormalized]
      LABEL_TYPE: DiffNormalized
      CHUNK_LENGTH: 60
      RESIZE: {H: 16, W: 16}
TEST:
  DATA: {<<: *data, BEGIN: 0.5, END: 1.0}
