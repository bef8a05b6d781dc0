BASE:
  - ../networks/DeepPhys.yaml
  - ../data/_train_PURE.yaml
  - ../data/_test_UBFC-Phys.yaml
  - _base.yaml
