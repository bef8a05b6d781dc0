# Pulse, respiration and action units on BigSmall's three published folds of BP4D+.
BASE: [_paper.yaml, ../data/_BP4DPlusBigSmall.yaml]
SWEEP:
  METHODS: [BigSmall]
  FOLDS:
    1: {TRAIN.DATA.FOLD.FOLD_NAME: Fold1_Train, TEST.DATA.FOLD.FOLD_NAME: Fold1_Test}
    2: {TRAIN.DATA.FOLD.FOLD_NAME: Fold2_Train, TEST.DATA.FOLD.FOLD_NAME: Fold2_Test}
    3: {TRAIN.DATA.FOLD.FOLD_NAME: Fold3_Train, TEST.DATA.FOLD.FOLD_NAME: Fold3_Test}
