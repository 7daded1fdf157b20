package dev.sq.internal.schema;

/** What a schema is written in. The names are stored. */
public enum Language {
    CAPNP,
    PROTOBUF,
    JSON_SCHEMA
}
