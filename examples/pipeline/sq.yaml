# Try it with no node:  ./sq pipeline test examples/pipeline/big.rhai examples/pipeline/orders.jsonl
# Or on one:            ./sq apply examples/pipeline && ./sq publish orders --file examples/pipeline/orders.jsonl
topics:
  - {name: orders, partitions: 3}
  - {name: big-orders}
transforms:
  - {name: big, from: orders, to: big-orders, script: big.rhai}
