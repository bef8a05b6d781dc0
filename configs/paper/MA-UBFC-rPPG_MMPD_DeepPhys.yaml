BASE:
  - ../networks/DeepPhys.yaml
  - ../data/_train_MA-UBFC-rPPG.yaml
  - ../data/_test_MMPD.yaml
  - _base.yaml
