BASE:
  - ../networks/PhysFormer.yaml
  - ../data/_train_SCAMPS.yaml
  - ../data/_test_PURE.yaml
  - _base.yaml
