BASE:
  - ../networks/TS-CAN.yaml
  - ../data/_train_UBFC-rPPG.yaml
  - ../data/_test_MMPD.yaml
  - _base.yaml
