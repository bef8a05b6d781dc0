BASE:
  - ../networks/PhysNet.yaml
  - ../data/_train_PURE.yaml
  - ../data/_test_MMPD.yaml
  - _base.yaml
