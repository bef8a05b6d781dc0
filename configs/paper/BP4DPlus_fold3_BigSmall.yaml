BASE: [../networks/BigSmall.yaml, ../data/_BP4DPlusBigSmall.yaml, _base.yaml]
TRAIN:
  DATA:
    FOLD:
      FOLD_NAME: Fold3_Train
      FOLD_PATH: ./dataset/BP4D_BigSmall_Subject_Splits/Split3_Train_Subjects.csv
TEST:
  DATA:
    FOLD:
      FOLD_NAME: Fold3_Test
      FOLD_PATH: ./dataset/BP4D_BigSmall_Subject_Splits/Split3_Test_Subjects.csv
