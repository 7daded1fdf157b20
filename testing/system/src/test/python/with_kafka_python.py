"""Uses SQ through kafka-python."""
import itertools
import sys

from kafka import KafkaAdminClient, KafkaConsumer, KafkaProducer, TopicPartition
from kafka.admin import ConfigResource, NewTopic

servers = sys.argv[1]
admin = KafkaAdminClient(bootstrap_servers=servers)
admin.create_topics([NewTopic("t", 2, 1)])

producer = KafkaProducer(bootstrap_servers=servers, acks="all", compression_type="snappy")
print("partitions", len(producer.partitions_for("t")))
producer.send("t", b"first", b"key", [("h", b"v")], partition=1, timestamp_ms=1000).get()
# This client insists on a key or a value, though not for a record that it has serialised to nothing.
producer.config["value_serializer"] = lambda _: None
producer.send("t", b"", partition=1, timestamp_ms=2000).get()

consumer = KafkaConsumer("t", bootstrap_servers=servers, group_id="g", auto_offset_reset="earliest")
for record in itertools.islice(consumer, 2):
    fields = [(field or b"null").decode() for field in (record.key, record.value)]
    print(record.offset, *fields, record.timestamp, *(f"{name}={value.decode()}" for name, value in record.headers))
consumer.close()
print("committed", admin.list_consumer_group_offsets("g")[TopicPartition("t", 1)].offset)

admin.alter_configs([ConfigResource("TOPIC", "t", {"retention.ms": "60000"})])
[response] = admin.describe_configs([ConfigResource("TOPIC", "t", {"retention.ms": None})])
print("retention", response.resources[0][4][0][1])
