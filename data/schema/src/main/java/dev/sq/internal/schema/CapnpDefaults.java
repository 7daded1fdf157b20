package dev.sq.internal.schema;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import dev.sq.internal.schema.CapnpExpression.Name;
import dev.sq.internal.schema.CapnpExpression.Numeral;
import dev.sq.internal.schema.Shape.Composite;
import dev.sq.internal.schema.Shape.Enumeration;
import java.math.BigDecimal;
import java.math.BigInteger;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** Works out the default values of a Cap'n Proto schema's fields. */
final class CapnpDefaults {
    /** Constants can refer to each other, and so stand for far more than they show. */
    private static final int MAX_VALUES = 10_000;

    private static final int MAX_DIGITS = 400;

    private final CapnpNames names;
    private final Expansion expansion = new Expansion();
    private long values;

    CapnpDefaults(CapnpNames names) {
        this.names = names;
    }

    @Nullable
    Object of(CapnpDeclaration member, Shape shape) {
        if (member.value != null) {
            return value(member.value, shape, member);
        }
        return switch (shape) {
            case Shape.Single single
            when single.primitive().bits >= 0 -> single.primitive().fromBits(0);
            case Enumeration enumeration -> enumeration.names().get(0);
            case Composite group when group.kind() == Composite.Kind.GROUP -> struct(Map.of(), group, member);
            default -> null;
        };
    }

    /** What a field in the data section is XORed with. */
    static long bits(@Nullable Object value, Shape shape) {
        return switch (value) {
            case Boolean truth -> truth ? 1 : 0;
            case Float number -> Float.floatToIntBits(number);
            case Double number -> Double.doubleToLongBits(number);
            case Number number -> number.longValue();
            case String name
            when shape instanceof Enumeration enumeration ->
                requireNonNull(enumeration.numbers().get(name));
            case null, default -> 0;
        };
    }

    private Object value(CapnpExpression expression, Shape shape, CapnpDeclaration owner) {
        count(
                expression instanceof CapnpExpression.Bytes text
                        ? 1 + text.bytes().length() / 64
                        : 1,
                owner);
        if (expression instanceof Name name && name.word().isEmpty()) {
            CapnpDeclaration constant = names.resolve(name, owner);
            if (constant.kind != CapnpDeclaration.Kind.CONSTANT) {
                throw name.at().error(name.dotted() + " is not a constant");
            }
            return expansion.named(
                    name.at(), name.dotted(), constant, () -> value(requireNonNull(constant.value), shape, constant));
        }
        Object value = switch (shape) {
            case Shape.Single single -> scalar(expression, single.primitive());
            case Enumeration enumeration
            when expression instanceof Name name && enumeration.numbers().containsKey(name.word()) -> name.word();
            case Shape.Sequence sequence
            when expression instanceof CapnpExpression.Items list ->
                list.items().stream()
                        .map(item -> value(item, sequence.element(), owner))
                        .toList();
            case Composite composite
            when expression instanceof CapnpExpression.Fields given -> struct(given.fields(), composite, owner);
            default -> null;
        };
        if (value == null) {
            throw owner.at.error("the value of " + owner.name + " does not fit its type");
        }
        return value;
    }

    private Object struct(Map<String, CapnpExpression> given, Composite composite, CapnpDeclaration owner) {
        count(composite.members().size(), owner);
        long chosen = composite.members().stream()
                .filter(member -> member.slot().isInUnion() && given.containsKey(member.name()))
                .count();
        if (chosen > 1 || !composite.indexByName().keySet().containsAll(given.keySet())) {
            throw owner.at.error("the value of " + owner.name + " sets an unknown field, or two of one union");
        }
        @Nullable Object[] row = new Object[composite.members().size()];
        for (int index = 0; index < row.length; index++) {
            Member member = composite.members().get(index);
            CapnpExpression expression = given.get(member.name());
            if (expression != null) {
                row[index] = value(expression, member.shape(), owner);
            } else if (!member.slot().isInUnion()
                    || (chosen == 0 && member.slot().tag() == 0)) {
                row[index] = member.fallback();
            }
        }
        return composite.valueOf(row);
    }

    private void count(int more, CapnpDeclaration owner) {
        values += more;
        if (values > MAX_VALUES) {
            throw owner.at.error("the defaults hold more than " + MAX_VALUES + " values; shorten them");
        }
    }

    private static @Nullable Object scalar(CapnpExpression expression, Primitive primitive) {
        return switch (expression) {
            case CapnpExpression.Bytes data
            when primitive == Primitive.BYTES -> data.bytes().getBytes(ISO_8859_1);
            case CapnpExpression.Bytes text
            when primitive == Primitive.TEXT -> new String(text.bytes().getBytes(ISO_8859_1), UTF_8);
            case Name name when primitive == Primitive.VOID && name.word().equals("void") -> true;
            case Name name
            when primitive == Primitive.BOOL && name.word().matches("true|false") ->
                name.word().equals("true");
            case Name name when name.word().matches("inf|nan") -> number(new Numeral(false, name.word()), primitive);
            case Numeral numeral when numeral.digits().length() <= MAX_DIGITS -> number(numeral, primitive);
            default -> null;
        };
    }

    private static @Nullable Object number(Numeral numeral, Primitive primitive) {
        String digits = numeral.digits();
        BigInteger whole = digits.matches("0x\\p{XDigit}+")
                ? new BigInteger(digits.substring(2), 16)
                : digits.matches("0[0-7]*|[1-9]\\d*") ? new BigInteger(digits, digits.startsWith("0") ? 8 : 10) : null;
        double size;
        if (whole != null) {
            whole = numeral.isNegative() ? whole.negate() : whole;
            if (primitive.isInteger()) {
                return primitive.integer(new BigDecimal(whole));
            }
            size = whole.doubleValue();
        } else if (digits.matches("inf|nan|\\d+(\\.\\d*)?([eE][-+]?\\d+)?")) {
            size = Double.parseDouble((numeral.isNegative() ? "-" : "")
                    + digits.replace("inf", "Infinity").replace("nan", "NaN"));
        } else {
            return null;
        }
        return switch (primitive) {
            case FLOAT -> Float.valueOf((float) size);
            case DOUBLE -> Double.valueOf(size);
            default -> null;
        };
    }
}
