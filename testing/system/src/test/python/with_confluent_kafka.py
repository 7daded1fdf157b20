"""Uses SQ through confluent-kafka, which wraps librdkafka."""
import sys

from confluent_kafka import Consumer, KafkaException, Producer, TopicPartition
from confluent_kafka.admin import AdminClient, ConfigResource, NewTopic

servers = {"bootstrap.servers": sys.argv[1]}


def result(futures):
    [future] = futures.values()
    return future.result()


admin = AdminClient(servers)
result(admin.create_topics([NewTopic("t", 2, 1)]))
print("partitions", len(admin.list_topics("t").topics["t"].partitions))

producer = Producer({**servers, "enable.idempotence": True, "compression.type": "zstd"})
producer.produce("t", "first", "key", partition=1, timestamp=1000, headers={"h": "v"})
producer.produce("t", None, partition=1, timestamp=2000)
producer.flush()

consumer = Consumer(
    {**servers, "group.id": "g", "auto.offset.reset": "earliest", "partition.assignment.strategy": "cooperative-sticky"}
)
consumer.subscribe(["t"])
for record in consumer.consume(2, 60):
    fields = [(field or b"null").decode() for field in (record.key(), record.value())]
    headers = (f"{name}={value.decode()}" for name, value in record.headers() or [])
    print(record.offset(), *fields, record.timestamp()[1], *headers)
consumer.commit(asynchronous=False)
print("committed", consumer.committed([TopicPartition("t", 1)])[0].offset)
consumer.close()

result(admin.alter_configs([ConfigResource("topic", "t", {"retention.ms": "60000"})]))
print("retention", result(admin.describe_configs([ConfigResource("topic", "t")]))["retention.ms"].value)

try:
    Producer({**servers, "transactional.id": "x"}).init_transactions(60)
    sys.exit("a transaction began")
except KafkaException as refused:
    assert refused.args[0].fatal(), refused
