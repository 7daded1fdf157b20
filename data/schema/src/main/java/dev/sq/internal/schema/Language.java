package dev.sq.internal.schema;

import java.util.Locale;

/** What a schema is written in. The names are stored. */
public enum Language {
    CAPNP,
    PROTOBUF,
    JSON_SCHEMA;

    /** The language that a file's extension stands for. */
    public static Language of(String fileName) {
        return switch (fileName.substring(Math.max(0, fileName.lastIndexOf('.')))
                .toLowerCase(Locale.ROOT)) {
            case ".capnp" -> CAPNP;
            case ".proto" -> PROTOBUF;
            case ".json" -> JSON_SCHEMA;
            default ->
                throw new SchemaException(fileName + ": a schema's file name must end in .capnp, .proto or .json");
        };
    }
}
