# Benezeth et al. 2024: no pre-training, or on synthetic video with uniform or KDE rates; then
# fine-tuning, in five folds. Each set is trained and tested on its own subjects.
INFERENCE:
  PROTOCOL: benezeth
TRAIN: {EPOCHS: 20, BATCH_SIZE: 8, LR: 1e-4}
PRETRAIN:
  SYNTHETIC:
    SUBJECTS: 1000
    CHANNEL_WEIGHTS: [0.23, 0.41, 0.36]
    NOTCH: [0, 0.6]
    VARIABILITY: [0.03]
    MOTION: [still, talking, rotation, exercise]
SWEEP:
  METHODS: [PhysNet, RTrPPG]
  TRAIN_SETS: &sets
    MR-NIRP: {BASE: MR-NIRP, FS: 30, FILTERING: {CONDITIONS: [spectrum=NIR]}}
    IMVIA-NIR: {DATASET: Custom, DATA_PATH: "${RPPG_DATA:-data}/IMVIA-NIR/manifest.csv", FS: 30}
    ECG-Fitness:
  TEST_SETS: *sets
  FOLDS: 5
  VARY:
    PRETRAIN.RATES: [none, uniform, kde]
  DATA: {TIMING: timestamps}
  EXCLUDE:
    - {TRAIN_SET: MR-NIRP, TEST_SET: [IMVIA-NIR, ECG-Fitness]}
    - {TRAIN_SET: IMVIA-NIR, TEST_SET: [MR-NIRP, ECG-Fitness]}
    - {TRAIN_SET: ECG-Fitness, TEST_SET: [MR-NIRP, IMVIA-NIR]}
