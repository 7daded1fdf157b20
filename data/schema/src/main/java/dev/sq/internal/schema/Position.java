package dev.sq.internal.schema;

/** A line of a schema's file. */
record Position(String file, int line) {
    SchemaException error(String problem) {
        return new SchemaException(file + ":" + line + ": " + problem);
    }
}
