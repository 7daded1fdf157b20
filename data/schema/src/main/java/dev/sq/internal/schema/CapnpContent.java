package dev.sq.internal.schema;

import dev.sq.internal.schema.CapnpMessage.Elements;
import dev.sq.internal.schema.CapnpMessage.Part;
import dev.sq.internal.schema.Member.Slot;
import dev.sq.internal.schema.Shape.Composite;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Reads an event's content from binary Cap'n Proto. It goes only where the schema leads, so the schema bounds its depth. */
final class CapnpContent {
    private final CapnpMessage message;
    private final Rows rows;

    private CapnpContent(CapnpMessage message, Rows rows) {
        this.message = message;
        this.rows = rows;
    }

    static @Nullable Object[] read(byte[] value, Composite root, long maxHeapBytes) throws Mismatch {
        CapnpMessage message = new CapnpMessage(CapnpFraming.of(value, maxHeapBytes));
        return new CapnpContent(message, new Rows(value.length, maxHeapBytes)).struct(message.root(), root);
    }

    private @Nullable Object[] struct(Part part, Composite composite) throws Mismatch {
        @Nullable Object[] row = rows.blank(composite);
        for (int index = 0; index < row.length; index++) {
            Member member = composite.members().get(index);
            Slot slot = member.slot();
            // A tag from a later version of the schema leaves every member null, like any other unknown field.
            if (!slot.isInUnion() || message.bits(part, slot.tagOffset(), Short.SIZE) == slot.tag()) {
                try {
                    Object value = value(part, member.shape(), slot.offset(), slot.defaultBits());
                    row[index] = value == null ? rows.absent(member) : value;
                } catch (Mismatch mismatch) {
                    throw mismatch.inField(member.name());
                }
            }
        }
        return row;
    }

    private @Nullable Object value(Part part, Shape shape, int offset, long defaultBits) throws Mismatch {
        return switch (shape) {
            case Shape.Single(Primitive primitive, var _) ->
                primitive.bits < 0
                        ? message.blob(part, offset, primitive == Primitive.TEXT)
                        : primitive.fromBits(message.bits(part, offset, primitive.bits) ^ defaultBits);
            case Shape.Enumeration enumeration ->
                enumeration.nameOf((int) (message.bits(part, offset, Short.SIZE) ^ defaultBits));
            case Composite composite -> {
                Part struct = composite.kind() == Composite.Kind.GROUP ? part : message.struct(part, offset);
                yield struct == null ? null : composite.valueOf(struct(struct, composite));
            }
            case Shape.Sequence sequence -> {
                Elements elements = message.list(part, offset);
                yield elements == null ? null : list(elements, sequence.element());
            }
            case Shape.Wrapped _, Shape.Dictionary _ -> throw new IllegalStateException("not in Cap'n Proto: " + shape);
        };
    }

    private List<@Nullable Object> list(Elements elements, Shape element) throws Mismatch {
        if (elements.count() > 0 && !holds(elements.first(), element)) {
            throw Mismatch.expected("a list with elements of the declared size");
        }
        rows.spend(elements.count());
        List<@Nullable Object> list = new ArrayList<>(elements.count());
        for (int index = 0; index < elements.count(); index++) {
            Part part = elements.get(index);
            try {
                list.add(
                        element instanceof Composite composite
                                ? composite.valueOf(struct(part, composite))
                                : value(part, element, 0, 0));
            } catch (Mismatch mismatch) {
                throw mismatch.inElement(index);
            }
        }
        return list;
    }

    /** The format lets a list of anything but bits stand for a list of structs that begin with it, and the reverse. */
    private static boolean holds(Part part, Shape element) {
        int bits = CapnpLayout.bits(element);
        if (part.dataBits() == 1 || bits == 1) {
            return part.dataBits() == bits;
        }
        return element instanceof Composite
                || (bits < 0 ? part.pointers() > 0 : part.dataBits() == bits || part.dataBits() >= Long.SIZE);
    }
}
