topics:
  - {name: orders, partitions: 3, retention: 30d}
  - {name: big-orders}
  - {name: clicks, partitions: 2}
  - {name: events}
transforms:
  - {name: big, from: orders, to: big-orders, script: big.rhai}
schemas:
  - {event: order.placed, file: order.proto}
