package dev.sq.internal.schema;

import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** A {@link Type} with all that it takes to read a value and to compare two versions, whatever the language. */
sealed interface Shape {
    record Single(Primitive primitive, Rules rules) implements Shape {
        Single(Primitive primitive) {
            this(primitive, Rules.NONE);
        }
    }

    /** One of Protobuf's wrapper messages. */
    record Wrapped(Primitive primitive) implements Shape {}

    /**
     * An enum whose values have numbers.
     *
     * @param names the first name of each number, in the order declared
     */
    record Enumeration(Map<String, Integer> numbers, Map<Integer, String> names) implements Shape {
        static Enumeration of(Map<String, Integer> numbers) {
            Map<Integer, String> names = new LinkedHashMap<>();
            numbers.forEach((name, number) -> names.putIfAbsent(number, name));
            return new Enumeration(numbers, names);
        }

        String nameOf(@Nullable Integer number) throws Mismatch {
            String name = names.get(number);
            if (name == null) {
                throw Mismatch.expected("one of the enum's values");
            }
            return name;
        }
    }

    record Sequence(Shape element, boolean allowsNull, long minItems, long maxItems) implements Shape {
        Sequence(Shape element, boolean allowsNull) {
            this(element, allowsNull, 0, Long.MAX_VALUE);
        }
    }

    record Dictionary(Primitive key, Shape value, boolean allowsNull) implements Shape {}

    /**
     * A struct, message or object. One without members has the value true, since a table has no empty struct.
     *
     * @param indexByName has every name that a member goes by in JSON
     * @param indexByNumber has the members' field numbers or ordinals
     * @param unions the indexes of the members of each union or oneof
     */
    record Composite(
            Kind kind,
            List<Member> members,
            Map<String, Integer> indexByName,
            Map<Integer, Integer> indexByNumber,
            List<List<Integer>> unions)
            implements Shape {
        enum Kind {
            /** Ignores unknown fields. */
            OPEN,
            /** Refuses unknown fields. */
            CLOSED,
            /** A Cap'n Proto group, which lies within its parent and so is never absent. */
            GROUP
        }

        static Composite of(Kind kind, List<Member> members) {
            Map<String, Integer> byName = new HashMap<>();
            Map<Integer, Integer> byNumber = new HashMap<>();
            List<List<Integer>> unions = new ArrayList<>();
            Set<String> folded = new HashSet<>();
            for (int index = 0; index < members.size(); index++) {
                Member member = members.get(index);
                if (!folded.add(member.name().toLowerCase(Locale.ROOT))) {
                    throw member.at()
                            .error("the name " + member.name() + " is taken; names must differ in more than case");
                }
                for (String name : member.jsonNames()) {
                    if (byName.put(name, index) != null) {
                        throw member.at().error("two fields are called " + name + " in JSON; rename one");
                    }
                }
                if (member.slot().number() >= 0 && byNumber.put(member.slot().number(), index) != null) {
                    throw member.at()
                            .error("the number " + member.slot().number() + " is taken; give " + member.name()
                                    + " its own");
                }
                if (member.slot().isInUnion()) {
                    while (unions.size() <= member.slot().union()) {
                        unions.add(new ArrayList<>());
                    }
                    unions.get(member.slot().union()).add(index);
                }
            }
            return new Composite(kind, List.copyOf(members), byName, byNumber, unions);
        }

        Object valueOf(@Nullable Object[] row) {
            return members.isEmpty() ? true : row;
        }
    }
}
