BASE: [../networks/BigSmall.yaml, ../data/_BP4DPlusBigSmall.yaml, _base.yaml]
TRAIN:
  DATA:
    FOLD:
      FOLD_NAME: Fold2_Train
      FOLD_PATH: ./dataset/BP4D_BigSmall_Subject_Splits/Split2_Train_Subjects.csv
TEST:
  DATA:
    FOLD:
      FOLD_NAME: Fold2_Test
      FOLD_PATH: ./dataset/BP4D_BigSmall_Subject_Splits/Split2_Test_Subjects.csv
