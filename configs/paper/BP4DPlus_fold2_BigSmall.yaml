BASE: [../networks/BigSmall.yaml, ../data/_BP4DPlusBigSmall.yaml, _base.yaml]
TRAIN:
  DATA:
    FOLD: {FOLD_NAME: Fold2_Train}
TEST:
  DATA:
    FOLD: {FOLD_NAME: Fold2_Test}
