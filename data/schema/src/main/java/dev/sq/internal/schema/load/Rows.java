package dev.sq.internal.schema.load;

import com.fasterxml.jackson.databind.node.ObjectNode;
import java.io.IOException;
import org.jspecify.annotations.Nullable;

/** One pass over the rows of a file. */
interface Rows {
    /** Returns null after the last. */
    @Nullable
    Row next() throws IOException;

    /** Names and values as the file spells them, and the line on which they start. */
    record Row(long line, ObjectNode values) {}
}
