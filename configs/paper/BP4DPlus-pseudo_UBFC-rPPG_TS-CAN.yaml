BASE:
  - ../networks/TS-CAN.yaml
  - ../data/_train_BP4DPlus-pseudo.yaml
  - ../data/_test_UBFC-rPPG.yaml
  - _base.yaml
