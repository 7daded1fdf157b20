package dev.sq.internal.schema;

import dev.sq.internal.schema.Shape.Composite;
import dev.sq.internal.schema.Shape.Dictionary;
import dev.sq.internal.schema.Shape.Enumeration;
import dev.sq.internal.schema.Shape.Sequence;
import dev.sq.internal.schema.Shape.Single;
import dev.sq.internal.schema.Shape.Wrapped;
import dev.sq.internal.schema.Type.Scalar;

/** Turns a shape into the public model, and checks that its annotations make sense together. */
final class Columns {
    private Columns() {}

    static Type.Struct of(Composite root) {
        return struct(root, "", Mask.NONE);
    }

    private static Type.Struct struct(Composite composite, String prefix, Mask inherited) {
        return new Type.Struct(composite.members().stream()
                .map(member -> field(member, prefix + member.name(), inherited))
                .toList());
    }

    private static Field field(Member member, String path, Mask inherited) {
        Mask own = member.marks().mask();
        Mask effective = effective(inherited, own);
        if (inherited != Mask.NONE && effective != Mask.DROP && effective != inherited) {
            throw member.at()
                    .error(path + " has the mask " + Marks.word(own) + " within a field that has "
                            + Marks.word(inherited) + "; remove one of them");
        }
        Type type = type(member.shape(), path, effective);
        if (member.marks().isSubject()) {
            if (effective == Mask.DROP) {
                throw member.at().error(path + " is an id and is dropped; remove one of the two annotations");
            } else if (!canIdentify(type instanceof Type.ListOf list ? list.element() : type)) {
                throw member.at().error(path + " is an id, so it must be text, an integer or a list of them");
            }
        }
        return new Field(
                member.name(),
                type,
                member.alwaysHasValue(),
                member.marks().isSubject(),
                own == Mask.NONE ? own : effective);
    }

    static Mask effective(Mask inherited, Mask own) {
        return own == Mask.NONE || inherited == Mask.DROP ? inherited : own;
    }

    private static boolean canIdentify(Type type) {
        return type instanceof Scalar scalar
                && switch (scalar) {
                    case TEXT, INT, LONG, UNSIGNED_LONG -> true;
                    case BOOLEAN, FLOAT, DOUBLE, JSON, BYTES, DATE, TIMESTAMP -> false;
                };
    }

    private static Type type(Shape shape, String path, Mask mask) {
        return switch (shape) {
            case Single single -> single.primitive().scalar;
            case Wrapped wrapped -> wrapped.primitive().scalar;
            case Enumeration _ -> Scalar.TEXT;
            case Sequence sequence -> new Type.ListOf(type(sequence.element(), path + "[]", mask));
            case Dictionary dictionary -> new Type.MapOf(type(dictionary.value(), path + "[]", mask));
            case Composite composite ->
                composite.members().isEmpty() ? Scalar.BOOLEAN : struct(composite, path + ".", mask);
        };
    }
}
