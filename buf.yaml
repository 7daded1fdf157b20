version: v2
modules:
  - path: client/proto/src/main/proto
  - path: core/cluster/src/main/proto
  - path: core/transport/src/main/proto
  - path: data/lake/src/main/proto
  - path: data/pipeline/src/main/proto
  - path: gateway/access/src/main/proto
lint:
  use:
    - STANDARD
breaking:
  use:
    - FILE
