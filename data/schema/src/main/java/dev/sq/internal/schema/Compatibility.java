package dev.sq.internal.schema;

import dev.sq.internal.schema.Member.Slot;
import dev.sq.internal.schema.Shape.Composite;
import dev.sq.internal.schema.Shape.Dictionary;
import dev.sq.internal.schema.Shape.Enumeration;
import dev.sq.internal.schema.Shape.Sequence;
import dev.sq.internal.schema.Shape.Single;
import dev.sq.internal.schema.Shape.Wrapped;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** Finds what would keep a new version from reading old events, or from taking over the rows already stored. */
final class Compatibility {
    private final Language language;
    private final List<String> problems = new ArrayList<>();

    private Compatibility(Language language) {
        this.language = language;
    }

    static List<String> problems(Language language, Composite earlier, Composite later) {
        Compatibility check = new Compatibility(language);
        check.members(earlier, later, "", Mask.NONE, Mask.NONE);
        return check.problems;
    }

    private void members(Composite earlier, Composite later, String prefix, Mask wasMask, Mask mask) {
        Map<String, Member> unmatched = new LinkedHashMap<>();
        later.members().forEach(member -> unmatched.put(member.name(), member));
        for (Member was : earlier.members()) {
            String path = prefix + was.name();
            Member now = unmatched.remove(was.name());
            Integer sameNumber = later.indexByNumber().get(was.slot().number());
            if (now != null) {
                member(was, now, path);
                shape(
                        was.shape(),
                        now.shape(),
                        path,
                        Columns.effective(wasMask, was.marks().mask()),
                        Columns.effective(mask, now.marks().mask()));
            } else if (sameNumber != null) {
                report(path, "was renamed to " + later.members().get(sameNumber).name(), "keep its name");
            } else {
                report(path, "was removed", "keep it, and annotate it with drop instead");
            }
        }
        for (Member added : unmatched.values()) {
            if (added.mustBePresent()) {
                report(prefix + added.name(), "is new and required", "make it optional, since earlier events lack it");
            }
        }
    }

    private void member(Member was, Member now, String path) {
        if ((now.mustBePresent() && !was.mustBePresent()) || (now.alwaysHasValue() && !was.alwaysHasValue())) {
            report(path, "became required", "leave it optional, since earlier events may lack it");
        }
        if (was.slot().number() != now.slot().number()) {
            report(
                    path,
                    "was renumbered from " + was.slot().number() + " to "
                            + now.slot().number(),
                    "keep its number");
        } else if (language == Language.CAPNP && describe(was.shape()).equals(describe(now.shape()))) {
            // A change of type moves the fields after it, which are not to blame.
            if (changedUnion(was.slot(), now.slot()) || (problems.isEmpty() && moved(was.slot(), now.slot()))) {
                report(
                        path,
                        "moved within the binary layout",
                        "leave it and the fields before it in their unions and groups");
            }
            if (!isSameDefault(was.shape(), was.fallback(), now.shape(), now.fallback())) {
                report(path, "has another default", "keep the default, since binary events are stored relative to it");
            }
        }
    }

    /** A field may become the first member of a new union, whose tag is zero in earlier events. */
    private static boolean changedUnion(Slot was, Slot now) {
        return was.isInUnion() ? was.tag() != now.tag() : now.tag() > 0;
    }

    private static boolean moved(Slot was, Slot now) {
        return was.offset() != now.offset() || (was.isInUnion() && was.tagOffset() != now.tagOffset());
    }

    /** Compares by name, since a struct in a default may have gained fields. */
    private static boolean isSameDefault(Shape wasShape, @Nullable Object was, Shape shape, @Nullable Object now) {
        if (wasShape instanceof Composite earlier
                && shape instanceof Composite later
                && was instanceof Object[] wasRow
                && now instanceof Object[] row) {
            return IntStream.range(0, wasRow.length).allMatch(index -> {
                Member member = earlier.members().get(index);
                Integer at = later.indexByName().get(member.name());
                return at == null
                        || isSameDefault(
                                member.shape(),
                                wasRow[index],
                                later.members().get(at).shape(),
                                row[at]);
            });
        } else if (wasShape instanceof Sequence earlier
                && shape instanceof Sequence later
                && was instanceof List<?> wasList
                && now instanceof List<?> list) {
            return wasList.size() == list.size()
                    && IntStream.range(0, list.size())
                            .allMatch(index -> isSameDefault(
                                    earlier.element(), wasList.get(index), later.element(), list.get(index)));
        }
        return Objects.deepEquals(was, now);
    }

    private void shape(Shape was, Shape now, String path, Mask wasMask, Mask mask) {
        if (was instanceof Sequence earlier && now instanceof Sequence later) {
            shape(earlier.element(), later.element(), path + "[]", wasMask, mask);
        } else if (was instanceof Dictionary earlier
                && now instanceof Dictionary later
                && earlier.key() == later.key()) {
            shape(earlier.value(), later.value(), path + "[]", wasMask, mask);
        } else if (!describe(was).equals(describe(now)) && !widens(was, now)) {
            report(
                    path,
                    "changed from " + describe(was) + " to " + describe(now),
                    "keep its type, and add a field for the new one");
        } else if (was instanceof Composite earlier
                && now instanceof Composite later
                && !earlier.members().isEmpty()) {
            members(earlier, later, path + ".", wasMask, mask);
        } else {
            enumValues(was, now, path);
            if (!wasMask.canBecome(mask)) {
                report(
                        path,
                        "changed its mask from " + Marks.word(wasMask) + " to " + Marks.word(mask),
                        "the stored values cannot be converted, so keep the mask and add a field for the new one");
            }
        }
    }

    private void enumValues(Shape was, Shape now, String path) {
        if (was instanceof Enumeration earlier && now instanceof Enumeration later) {
            earlier.numbers().forEach((name, number) -> {
                if (!later.numbers().containsKey(name)) {
                    report(path, "lost the enum value " + name, "keep it, since values may only be added");
                } else if (!number.equals(later.numbers().get(name))) {
                    report(path, "renumbered the enum value " + name, "keep its number");
                } else if (name.equals(earlier.names().get(number))
                        && !name.equals(later.names().get(number))) {
                    report(path, "has a new alias before the enum value " + name, "put the alias after it");
                }
            });
        } else if (was instanceof Single earlier && now instanceof Single later) {
            Set<Object> wasAllowed = earlier.rules().allowed();
            Set<Object> allowed = later.rules().allowed();
            if (allowed != null && wasAllowed == null) {
                report(path, "became an enum", "leave it open, since earlier events may hold other values");
            } else if (allowed != null && wasAllowed != null) {
                wasAllowed.stream()
                        .filter(value -> !allowed.contains(value))
                        .forEach(value -> report(
                                path, "lost the enum value " + value, "keep it, since values may only be added"));
            }
        }
    }

    private boolean widens(Shape was, Shape now) {
        return (was instanceof Single earlier
                        && now instanceof Single later
                        && widens(earlier.primitive(), later.primitive()))
                || (was instanceof Wrapped narrow
                        && now instanceof Wrapped wide
                        && widens(narrow.primitive(), wide.primitive()));
    }

    /** Only JSON and varints encode a number the same way at either width. */
    private boolean widens(Primitive was, Primitive now) {
        return switch (was) {
            case INT32 -> now == Primitive.INT64 && language != Language.CAPNP;
            case SINT32 -> now == Primitive.SINT64;
            case FLOAT -> now == Primitive.DOUBLE && language == Language.JSON_SCHEMA;
            default -> false;
        };
    }

    private static String describe(Shape shape) {
        return switch (shape) {
            case Single single -> single.primitive().word();
            case Wrapped wrapped -> "a wrapped " + wrapped.primitive().word();
            case Enumeration _ -> "an enum";
            case Sequence _ -> "a list";
            case Dictionary dictionary -> "a map with " + dictionary.key().word() + " keys";
            case Composite composite when composite.members().isEmpty() -> "an empty struct";
            case Composite composite -> composite.kind() == Composite.Kind.GROUP ? "a group" : "a struct";
        };
    }

    private void report(String path, String change, String fix) {
        problems.add(path + " " + change + "; " + fix);
    }
}
