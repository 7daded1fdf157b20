"""Uses SQ through stubs generated from its proto files."""
import sys

import grpc
from sq.v1 import data_plane_pb2 as data, data_plane_pb2_grpc, messages_pb2

TOPIC = "from-python"
stub = data_plane_pb2_grpc.DataPlaneServiceStub(grpc.insecure_channel(sys.argv[1]))

messages = [messages_pb2.Message(value=value) for value in (b"first", b"second", b"third")]
run = stub.Publish(data.PublishRequest(topic=TOPIC, messages=messages)).runs[0]
print("published", run.count, "from", run.first_offset)

responses = stub.Subscribe(data.SubscribeRequest(topic=TOPIC))
next(responses)
for message in next(responses).messages:
    print(message.offset, message.value.decode())
responses.cancel()

stub.Ack(data.AckRequest(consumer_group="python", topic=TOPIC, offset=2))
responses = stub.Subscribe(data.SubscribeRequest(topic=TOPIC, consumer_group="python"))
print("resumed at", next(responses).start.offsets[0].offset)
responses.cancel()

try:
    stub.Publish(data.PublishRequest(topic="", messages=messages))
except grpc.RpcError as error:
    print(error.code().name, dict(error.trailing_metadata())["sq-error-reason"])
