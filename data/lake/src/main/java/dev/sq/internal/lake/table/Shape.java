package dev.sq.internal.lake.table;

import dev.sq.internal.lake.catalog.Envelope;
import dev.sq.internal.lake.mask.Origin;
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
import java.util.function.Predicate;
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

    public static Types.NestedField column(Envelope field) {
        Types.NestedField column = Types.NestedField.optional(field.id(), field.column(), Part.typeOf(field.type()));
        return NEVER_NULL.contains(field) ? column.asRequired() : column;
    }

    public int positionOf(Envelope field) {
        return content.members().size() + field.id() - 1;
    }

    public Origin originOf(StructLike row) {
        return new Origin(
                row.get(positionOf(Envelope.TOPIC), String.class),
                row.get(positionOf(Envelope.PARTITION), Integer.class),
                row.get(positionOf(Envelope.OFFSET), Long.class),
                row.get(positionOf(Envelope.TIMESTAMP), Long.class));
    }

    /** Whether rows of an earlier version hold something that this one masks or drops. */
    public boolean outdates(Shape earlier) {
        return !idsOf(_ -> true).containsAll(earlier.idsOf(_ -> true));
    }

    public Set<Integer> idsOf(Predicate<Part.Leaf> wanted) {
        return content.leaves().filter(wanted).map(Part.Leaf::id).collect(Collectors.toSet());
    }

    /** Gives each path its id when it first appears. Engines find the elements of a list without their ids, so a new mask gives the whole list a new one. */
    private static final class Ids {
        private final Map<String, Integer> byPath = new HashMap<>();

        List<Part.Member> membersOf(Type.Struct struct, String parent, Mask inherited, boolean inSubject) {
            List<Part.Member> members = new ArrayList<>();
            for (int source = 0; source < struct.fields().size(); source++) {
                Field field = struct.fields().get(source);
                Mask mask = field.mask() == Mask.NONE ? inherited : field.mask();
                if (mask != Mask.DROP) {
                    String path = parent + "/" + field.name().length() + ":" + field.name()
                            + (endsInStruct(field.type()) ? "" : "#" + mask);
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

        private static boolean endsInStruct(Type type) {
            return switch (type) {
                case Type.Scalar _ -> false;
                case Type.ListOf(Type element) -> endsInStruct(element);
                case Type.MapOf(Type value) -> endsInStruct(value);
                case Type.Struct _ -> true;
            };
        }

        private int idOf(String path) {
            return byPath.computeIfAbsent(path, _ -> FIRST_CONTENT_ID + byPath.size());
        }
    }
}
