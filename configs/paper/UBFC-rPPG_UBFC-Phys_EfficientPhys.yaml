BASE:
  - ../networks/EfficientPhys.yaml
  - ../data/_train_UBFC-rPPG.yaml
  - ../data/_test_UBFC-Phys.yaml
  - _base.yaml
