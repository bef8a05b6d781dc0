BASE:
  - ../networks/PhysFormer.yaml
  - ../data/_train_PURE.yaml
  - ../data/_test_UBFC-rPPG.yaml
  - _base.yaml
