# Benezeth et al.'s experiment on UBFC-rPPG, at a size that suits a CPU: no pre-training, or on
# synthetic video of the training subjects' faces with uniform or KDE rates; then fine-tuning.
INFERENCE:
  PROTOCOL: benezeth
PRETRAIN:
  SYNTHETIC: {SUBJECTS: 72, DURATION_S: 8.6}
SWEEP:
  METHODS:
    RTrPPG: {MODEL.NAME: RTrPPG, TRAIN.EPOCHS: 10, PRETRAIN.EPOCHS: 8}
    PulseCells: PulseCells
  TRAIN_SETS: [UBFC-rPPG]
  TEST_SETS: [UBFC-rPPG]
  FOLDS: 4
  VARY:
    PRETRAIN.RATES: [none, uniform, kde]
  DATA: {TIMING: timestamps}
