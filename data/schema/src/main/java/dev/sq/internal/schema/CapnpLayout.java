package dev.sq.internal.schema;

import static java.util.Objects.requireNonNull;

import dev.sq.internal.schema.CapnpDeclaration.Kind;
import dev.sq.internal.schema.Member.Slot;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Function;

/** Where the fields of one Cap'n Proto struct lie. They are placed in the order of their ordinals, so new ones move none. */
final class CapnpLayout {
    private final Map<CapnpDeclaration, CapnpSpace> spaces = new HashMap<>();
    private final Map<CapnpDeclaration, CapnpSpace.Union> unions = new HashMap<>();
    private final Map<CapnpDeclaration, Integer> offsets = new HashMap<>();
    private final List<CapnpDeclaration> numbered = new ArrayList<>();

    CapnpLayout(CapnpDeclaration struct, Function<CapnpDeclaration, Shape> shapeOfField) {
        assignSpaces(struct, CapnpSpace.ofStruct());
        for (CapnpDeclaration member : inOrder(numbered)) {
            CapnpSpace space = requireNonNull(spaces.get(member));
            if (member.kind == Kind.UNION) {
                requireNonNull(unions.get(member)).placeTag();
                continue;
            }
            int bits = bits(shapeOfField.apply(member));
            if (bits == 0) {
                space.placeVoid();
            } else {
                offsets.put(member, bits < 0 ? space.placePointer() : space.placeData(bits));
            }
        }
    }

    /** The width of a value in the data section, or -1 for a pointer. */
    static int bits(Shape shape) {
        return shape instanceof Shape.Single single
                ? single.primitive().bits
                : shape instanceof Shape.Enumeration ? Short.SIZE : -1;
    }

    static List<CapnpDeclaration> inOrder(List<CapnpDeclaration> members) {
        List<CapnpDeclaration> sorted = members.stream()
                .sorted(Comparator.comparingInt(member -> member.ordinal))
                .toList();
        for (int expected = 0; expected < sorted.size(); expected++) {
            CapnpDeclaration member = sorted.get(expected);
            if (member.ordinal != expected) {
                throw member.at.error(member.name + " has @" + member.ordinal + " where @" + expected
                        + " is next; numbers run from 0 without gaps or repeats");
            }
        }
        return sorted;
    }

    private void assignSpaces(CapnpDeclaration member, CapnpSpace space) {
        spaces.put(member, space);
        if (member.ordinal >= 0) {
            numbered.add(member);
        }
        if (member.kind == Kind.UNION) {
            CapnpSpace.Union union = new CapnpSpace.Union(space);
            unions.put(member, union);
            member.members.forEach(child -> assignSpaces(child, union.newMember()));
        } else {
            member.members.forEach(child -> assignSpaces(child, space));
        }
    }

    Slot slot(CapnpDeclaration member, long defaultBits) {
        CapnpSpace.Union union = unions.get(member.parent);
        int offset = offsets.getOrDefault(member, -1);
        return union == null
                ? new Slot(member.firstOrdinal(), -1, offset, defaultBits, -1, -1)
                : new Slot(
                        member.firstOrdinal(),
                        0,
                        offset,
                        defaultBits,
                        union.placeTag(),
                        requireNonNull(spaces.get(member)).tag());
    }
}
