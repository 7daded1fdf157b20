package dev.sq.internal.lake.table;

import static java.util.Objects.requireNonNull;

import dev.sq.internal.lake.catalog.Envelope;
import dev.sq.internal.schema.Field;
import dev.sq.internal.schema.Mask;
import dev.sq.internal.schema.Type;
import java.util.ArrayList;
import java.util.EnumSet;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Collectors;
import org.apache.iceberg.Schema;
import org.apache.iceberg.StructLike;
import org.apache.iceberg.types.Types;

/**
 * The columns that one version of an event's schema gives its table: the event's fields, and then the {@link Envelope}.
 *
 * <p>Field ids follow from the list of versions alone. A field gets a new id when its mask changes, so no engine can read
 * the clear values that older files hold until they are rewritten.
 */
public record Shape(int version, Part.Struct content, Schema schema) {
    private static final Set<Envelope> NEVER_NULL =
            EnumSet.complementOf(EnumSet.of(Envelope.SEQUENCE, Envelope.DOMAIN, Envelope.ENTITY, Envelope.NAME));

    /** The ids before it are left to the envelope, which may grow. */
    private static final int FIRST_CONTENT_ID = 101;

    static List<Shape> of(List<Type.Struct> versions) {
        Ids ids = new Ids();
        List<Shape> shapes = new ArrayList<>();
        for (Type.Struct root : versions) {
            Part.Struct content = new Part.Struct(0, ids.membersOf(root, "", Mask.NONE, false));
            List<Types.NestedField> columns =
                    new ArrayList<>(content.type().asStructType().fields());
            for (Envelope each : Envelope.values()) {
                columns.add(column(each));
            }
            shapes.add(new Shape(shapes.size() + 1, content, new Schema(columns)));
        }
        return shapes;
    }

    static Types.NestedField column(Envelope field) {
        Types.NestedField column = Types.NestedField.optional(field.id(), field.column(), Part.typeOf(field.type()));
        return NEVER_NULL.contains(field) ? column.asRequired() : column;
    }

    public int positionOf(Envelope field) {
        return content.members().size() + field.id() - 1;
    }

    public long timestampOf(StructLike row) {
        return (Long) requireNonNull(Row.valueOf(row, positionOf(Envelope.TIMESTAMP)));
    }

    /** Whether rows of an earlier version hold something that this one masks or drops, or an id that was not known as one. */
    public boolean outdates(Shape earlier) {
        Map<Integer, Boolean> isSubject =
                content.leaves().collect(Collectors.toMap(Part.Leaf::id, Part.Leaf::isSubject));
        return earlier.content
                .leaves()
                .anyMatch(leaf -> !isSubject.containsKey(leaf.id()) || (isSubject.get(leaf.id()) && !leaf.isSubject()));
    }

    /** Gives each path its id when it first appears. A path has the mask of each field along it. */
    private static final class Ids {
        private final Map<String, Integer> byPath = new HashMap<>();

        List<Part.Member> membersOf(Type.Struct struct, String parent, Mask inherited, boolean inSubject) {
            List<Part.Member> members = new ArrayList<>();
            for (int source = 0; source < struct.fields().size(); source++) {
                Field field = struct.fields().get(source);
                Mask mask = field.mask() == Mask.NONE ? inherited : field.mask();
                if (mask != Mask.DROP) {
                    String path = parent + "/" + field.name().length() + ":" + field.name() + "#" + mask;
                    Optional<Part> part = partOf(field.type(), path, mask, inSubject || field.isSubject());
                    if (part.isPresent()) {
                        members.add(new Part.Member(field.name(), source, part.get()));
                    }
                }
            }
            return members;
        }

        private Optional<Part> partOf(Type type, String path, Mask mask, boolean isSubject) {
            int id = idOf(path);
            return switch (type) {
                case Type.Scalar scalar -> Optional.of(new Part.Leaf(id, scalar, mask, isSubject));
                case Type.ListOf(Type element) ->
                    partOf(element, path + "/element", mask, isSubject).map(part -> new Part.ListOf(id, part));
                case Type.MapOf(Type value) -> {
                    int keyId = idOf(path + "/key");
                    yield partOf(value, path + "/value", mask, isSubject).map(part -> new Part.MapOf(id, keyId, part));
                }
                case Type.Struct struct -> {
                    List<Part.Member> members = membersOf(struct, path, mask, isSubject);
                    yield members.isEmpty() ? Optional.empty() : Optional.of(new Part.Struct(id, members));
                }
            };
        }

        private int idOf(String path) {
            return byPath.computeIfAbsent(path, _ -> FIRST_CONTENT_ID + byPath.size());
        }
    }
}
