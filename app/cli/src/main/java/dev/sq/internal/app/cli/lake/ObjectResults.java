package dev.sq.internal.app.cli.lake;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.TextNode;
import dev.sq.internal.query.Results;
import java.io.IOException;
import java.io.OutputStream;
import java.util.ArrayList;
import java.util.List;
import java.util.StringJoiner;

/** Writes a result as a JSON array, with an object on a line for each row. */
final class ObjectResults implements Results {
    private final OutputStream out;
    private final List<String> keys = new ArrayList<>();
    private boolean isEmpty = true;

    ObjectResults(OutputStream out) {
        this.out = out;
    }

    /** A name that repeats gets a number, or its first value would be lost on whoever reads this. */
    @Override
    public void start(List<Column> columns) {
        for (Column column : columns) {
            String key = TextNode.valueOf(column.name()).toString();
            for (int number = 2; keys.contains(key); number++) {
                key = TextNode.valueOf(column.name() + "_" + number).toString();
            }
            keys.add(key);
        }
    }

    @Override
    public void row(JsonNode values) throws IOException {
        StringJoiner object = new StringJoiner(",", isEmpty ? "[{" : ",\n{", "}");
        for (int at = 0; at < keys.size(); at++) {
            object.add(keys.get(at) + ":" + values.get(at));
        }
        out.write(object.toString().getBytes(UTF_8));
        isEmpty = false;
    }

    void finish() throws IOException {
        out.write((isEmpty ? "[]\n" : "]\n").getBytes(UTF_8));
    }
}
