BASE:
  - ../networks/PhysNet.yaml
  - ../data/_train_SCAMPS.yaml
  - ../data/_test_MMPD.yaml
  - _base.yaml
