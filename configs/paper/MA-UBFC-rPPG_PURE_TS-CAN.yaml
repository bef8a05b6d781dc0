BASE:
  - ../networks/TS-CAN.yaml
  - ../data/_train_MA-UBFC-rPPG.yaml
  - ../data/_test_PURE.yaml
  - _base.yaml
