package dev.sq.internal.lake.table;

import dev.sq.internal.schema.Mask;
import dev.sq.internal.schema.Type.Scalar;
import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.BiPredicate;
import java.util.function.Predicate;
import java.util.stream.Stream;
import org.apache.iceberg.StructLike;
import org.apache.iceberg.types.Type;
import org.apache.iceberg.types.Types;
import org.jspecify.annotations.Nullable;

/** A part of an event as a table stores it: with Iceberg's field id, and without what is dropped. */
public sealed interface Part {
    int id();

    /** A single value. Under any mask it is stored as text. */
    record Leaf(int id, Scalar scalar, Mask mask, boolean isSubject) implements Part {
        public boolean isToken() {
            return mask == Mask.TOKENIZE;
        }
    }

    record ListOf(int id, Part element) implements Part {}

    record MapOf(int id, int keyId, Part value) implements Part {}

    record Struct(int id, List<Member> members) implements Part {}

    /** A field of a struct, and its position in the event's own struct. */
    record Member(String name, int source, Part part) {}

    default Type type() {
        return switch (this) {
            case Leaf leaf -> leaf.mask() == Mask.NONE ? typeOf(leaf.scalar()) : Types.StringType.get();
            case ListOf(var _, Part element) -> Types.ListType.ofOptional(element.id(), element.type());
            case MapOf(var _, int keyId, Part value) ->
                Types.MapType.ofOptional(keyId, value.id(), Types.StringType.get(), value.type());
            case Struct(var _, List<Member> members) ->
                Types.StructType.of(members.stream()
                        .map(each -> Types.NestedField.optional(
                                each.part().id(), each.name(), each.part().type()))
                        .toList());
        };
    }

    default Stream<Leaf> leaves() {
        return switch (this) {
            case Leaf leaf -> Stream.of(leaf);
            case ListOf list -> list.element().leaves();
            case MapOf map -> map.value().leaves();
            case Struct struct ->
                struct.members().stream().flatMap(each -> each.part().leaves());
        };
    }

    /** This part with only some of its leaves, or nothing if it has none of them. */
    default Optional<Part> only(Predicate<Leaf> wanted) {
        return switch (this) {
            case Leaf leaf -> wanted.test(leaf) ? Optional.of(leaf) : Optional.empty();
            case ListOf list -> list.element().only(wanted).map(element -> new ListOf(list.id(), element));
            case MapOf map -> map.value().only(wanted).map(value -> new MapOf(map.id(), map.keyId(), value));
            case Struct struct -> {
                List<Member> members = new ArrayList<>();
                for (Member each : struct.members()) {
                    each.part()
                            .only(wanted)
                            .ifPresent(part -> members.add(new Member(each.name(), each.source(), part)));
                }
                yield members.isEmpty() ? Optional.empty() : Optional.of(new Struct(struct.id(), members));
            }
        };
    }

    /** Whether any single value within a stored one passes the test. */
    default boolean anyValue(@Nullable Object stored, BiPredicate<Leaf, Object> test) {
        return stored != null
                && switch (this) {
                    case Leaf leaf -> test.test(leaf, stored);
                    case ListOf list -> anyOf(list.element(), (List<?>) stored, test);
                    case MapOf map -> anyOf(map.value(), ((Map<?, ?>) stored).values(), test);
                    case Struct struct -> anyMember(struct.members(), (StructLike) stored, test);
                };
    }

    static Type typeOf(Scalar scalar) {
        return switch (scalar) {
            case BOOLEAN -> Types.BooleanType.get();
            case INT -> Types.IntegerType.get();
            case LONG -> Types.LongType.get();
            case UNSIGNED_LONG -> Types.DecimalType.of(20, 0);
            case FLOAT -> Types.FloatType.get();
            case DOUBLE -> Types.DoubleType.get();
            case TEXT, JSON -> Types.StringType.get();
            case BYTES -> Types.BinaryType.get();
            case DATE -> Types.DateType.get();
            case TIMESTAMP -> Types.TimestampType.withZone();
        };
    }

    private static boolean anyOf(Part part, Collection<?> values, BiPredicate<Leaf, Object> test) {
        return values.stream().anyMatch(each -> part.anyValue(each, test));
    }

    private static boolean anyMember(List<Member> members, StructLike stored, BiPredicate<Leaf, Object> test) {
        for (int at = 0; at < members.size(); at++) {
            if (members.get(at).part().anyValue(Row.valueOf(stored, at), test)) {
                return true;
            }
        }
        return false;
    }
}
