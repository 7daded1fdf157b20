package dev.sq.internal.schema;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;

/** The files that declare the annotations. */
final class BuiltInImport {
    private BuiltInImport() {}

    static String text(Language language) {
        String name = switch (language) {
            case CAPNP -> "metadata.capnp";
            case PROTOBUF -> "metadata.proto";
            case JSON_SCHEMA -> throw new SchemaException("JSON Schema needs no import; use the keyword x-pii");
        };
        try (InputStream resource = requireNonNull(BuiltInImport.class.getResourceAsStream(name))) {
            return new String(resource.readAllBytes(), UTF_8);
        } catch (IOException failure) {
            throw new UncheckedIOException(failure);
        }
    }
}
