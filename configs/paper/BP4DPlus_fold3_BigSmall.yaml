BASE: [../networks/BigSmall.yaml, ../data/_BP4DPlusBigSmall.yaml, _base.yaml]
TRAIN:
  DATA:
    FOLD: {FOLD_NAME: Fold3_Train}
TEST:
  DATA:
    FOLD: {FOLD_NAME: Fold3_Test}
