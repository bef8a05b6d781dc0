BASE:
  - ../networks/PhysNet.yaml
  - ../data/_train_MA-UBFC-rPPG.yaml
  - ../data/_test_MMPD.yaml
  - _base.yaml
