package dev.sq.internal.lake.table;

import dev.sq.internal.lake.catalog.Declarations;
import dev.sq.internal.lake.catalog.Envelope;
import dev.sq.internal.lake.proto.LakeTable;
import dev.sq.internal.schema.Schema;
import java.util.List;
import org.apache.iceberg.DataFile;

/** The table of one event, with the shape of each version. */
public record EventTable(Schema schema, List<Shape> shapes, Definition definition) {
    static EventTable of(String name, LakeTable stored, List<Schema> versions) {
        List<Shape> shapes = Shape.of(versions.stream().map(Schema::root).toList());
        return new EventTable(
                versions.getLast(),
                shapes,
                new Definition(
                        name,
                        shapes.size(),
                        shapes.getLast().schema(),
                        Envelope.PUBLISHED.column(),
                        Declarations.grainOf(stored)));
    }

    public String name() {
        return definition.name();
    }

    public Shape shape() {
        return shapes.getLast();
    }

    public Shape shapeOf(DataFile file) {
        return shapes.get(DataFileName.of(file).version() - 1);
    }

    /** Whether a file must be rewritten before the latest masks hold for it. */
    public boolean isOutdated(DataFile file) {
        Shape written = shapeOf(file);
        return written.version() < shape().version() && shape().outdates(written);
    }
}
