"""Reads one record with kafka-python, which logs in with version 0 of the handshake."""
import sys

from kafka import KafkaConsumer

servers, topic, token, authority = sys.argv[1:]
consumer = KafkaConsumer(
    topic,
    bootstrap_servers=servers,
    auto_offset_reset="earliest",
    security_protocol="SASL_SSL",
    ssl_cafile=authority,
    sasl_mechanism="PLAIN",
    sasl_plain_username="sq",
    sasl_plain_password=token,
)
print(next(consumer).value.decode())
