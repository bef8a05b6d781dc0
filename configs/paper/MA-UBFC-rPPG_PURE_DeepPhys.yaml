BASE:
  - ../networks/DeepPhys.yaml
  - ../data/_train_MA-UBFC-rPPG.yaml
  - ../data/_test_PURE.yaml
  - _base.yaml
