package dev.sq.internal.schema;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import com.squareup.wire.schema.Field.Label;
import com.squareup.wire.schema.internal.parser.EnumConstantElement;
import com.squareup.wire.schema.internal.parser.EnumElement;
import com.squareup.wire.schema.internal.parser.FieldElement;
import com.squareup.wire.schema.internal.parser.MessageElement;
import dev.sq.internal.schema.Shape.Composite;
import dev.sq.internal.schema.Shape.Single;
import dev.sq.internal.schema.Shape.Wrapped;
import java.util.HashMap;
import java.util.IdentityHashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** Reads a Protobuf schema, in proto2 or proto3. */
final class ProtoSchema {
    private static final int MAX_FIELD_NUMBER = (1 << 29) - 1;

    private final ProtoFile file;
    private final Expansion expansion = new Expansion();
    private final Map<String, Shape> enums = new HashMap<>();

    private ProtoSchema(ProtoFile file) {
        this.file = file;
    }

    static Composite read(String fileName, String text, String root) {
        ProtoFile file = new ProtoFile(fileName, text);
        String name = file.root(fileName, root);
        MessageElement event = (MessageElement) requireNonNull(file.type(name));
        return new ProtoSchema(file).message(event, name, ProtoFile.at(event.getLocation()));
    }

    private Composite message(MessageElement message, String name, Position usedAt) {
        if (!message.getGroups().isEmpty()
                || message.getOneOfs().stream()
                        .anyMatch(oneOf -> !oneOf.getGroups().isEmpty())) {
            throw ProtoFile.at(message.getLocation())
                    .error(name + " has a group, which is not supported; use a nested message");
        }
        return expansion.named(
                usedAt,
                name,
                message,
                () -> expansion.nested(usedAt, () -> {
                    IdentityHashMap<FieldElement, Integer> unions = new IdentityHashMap<>();
                    for (int union = 0; union < message.getOneOfs().size(); union++) {
                        for (FieldElement field : message.getOneOfs().get(union).getFields()) {
                            unions.put(field, union);
                        }
                    }
                    return Composite.of(
                            Composite.Kind.OPEN,
                            ProtoFile.fields(message).stream()
                                    .map(field -> member(field, name, unions.getOrDefault(field, -1)))
                                    .toList());
                }));
    }

    private Member member(FieldElement field, String scope, int union) {
        Position at = ProtoFile.at(field.getLocation());
        expansion.countField(at);
        if (field.getTag() < 1 || field.getTag() > MAX_FIELD_NUMBER) {
            throw at.error("a field's number is from 1 to " + MAX_FIELD_NUMBER);
        }
        List<String> types = ProtoFile.mapTypes(field.getType());
        Shape shape;
        Object fallback;
        if (types.size() == 2) {
            shape = new Shape.Dictionary(
                    key(types.getFirst(), at), expansion.nested(at, () -> shape(types.getLast(), scope, at)), false);
            fallback = Map.of();
        } else if (field.getLabel() == Label.REPEATED) {
            shape = new Shape.Sequence(expansion.nested(at, () -> shape(field.getType(), scope, at)), false);
            fallback = List.of();
        } else {
            shape = shape(field.getType(), scope, at);
            boolean hasPresence = !file.isProto3 || field.getLabel() != null || union >= 0;
            fallback = hasPresence ? null : zero(shape);
        }
        boolean required = field.getLabel() == Label.REQUIRED;
        Set<String> jsonNames = Set.copyOf(
                List.of(field.getName(), requireNonNullElse(field.getJsonName(), lowerCamelCase(field.getName()))));
        return new Member(
                field.getName(),
                jsonNames,
                at,
                shape,
                file.options.marks(field),
                required,
                !required,
                fallback,
                Member.Slot.numbered(field.getTag(), union));
    }

    /** The value that an encoder leaves out. A message has none. */
    static @Nullable Object zero(Shape shape) {
        return switch (shape) {
            case Single single ->
                switch (single.primitive()) {
                    case TEXT -> "";
                    case BYTES -> new byte[0];
                    case TIMESTAMP -> null;
                    default -> single.primitive().fromBits(0);
                };
            case Shape.Enumeration enumeration ->
                enumeration.names().values().iterator().next();
            default -> null;
        };
    }

    private static Primitive key(String type, Position at) {
        Primitive key = primitive(type);
        if (key == null || !(key.isInteger() || key == Primitive.TEXT || key == Primitive.BOOL)) {
            throw at.error("a map's key is a string, an integer or a bool");
        }
        return key;
    }

    private Shape shape(String type, String scope, Position at) {
        Primitive primitive = primitive(type);
        if (primitive != null) {
            return new Single(primitive);
        }
        String name = file.fullName(type, scope);
        return switch (file.type(name)) {
            case MessageElement message -> message(message, name, at);
            case EnumElement enumeration -> enums.computeIfAbsent(name, _ -> enumeration(enumeration));
            case null, default -> wellKnown(name, at);
        };
    }

    private static @Nullable Primitive primitive(String type) {
        return switch (type) {
            case "string" -> Primitive.TEXT;
            case "bool",
                    "bytes",
                    "float",
                    "double",
                    "int32",
                    "int64",
                    "uint32",
                    "uint64",
                    "sint32",
                    "sint64",
                    "fixed32",
                    "fixed64",
                    "sfixed32",
                    "sfixed64" -> Primitive.valueOf(type.toUpperCase(Locale.ROOT));
            default -> null;
        };
    }

    private static Shape wellKnown(String name, Position at) {
        if (!name.startsWith("google.protobuf.")) {
            throw at.error("the type " + name + " is not declared");
        }
        String type = name.substring("google.protobuf.".length());
        return switch (type) {
            case "Timestamp" -> new Single(Primitive.TIMESTAMP);
            case "Empty" -> Composite.of(Composite.Kind.OPEN, List.of());
            case "StringValue",
                    "BytesValue",
                    "BoolValue",
                    "FloatValue",
                    "DoubleValue",
                    "Int32Value",
                    "Int64Value",
                    "UInt32Value",
                    "UInt64Value" ->
                new Wrapped(requireNonNull(primitive(type.replace("Value", "").toLowerCase(Locale.ROOT))));
            default ->
                throw at.error(name + " is not supported; use Timestamp, Empty, a wrapper or a message of your own");
        };
    }

    private Shape enumeration(EnumElement enumeration) {
        Map<String, Integer> numbers = new LinkedHashMap<>();
        for (EnumConstantElement constant : enumeration.getConstants()) {
            if (numbers.put(constant.getName(), constant.getTag()) != null) {
                throw ProtoFile.at(constant.getLocation()).error(constant.getName() + " is declared twice");
            }
        }
        if (numbers.isEmpty()
                || (file.isProto3 && enumeration.getConstants().getFirst().getTag() != 0)) {
            throw ProtoFile.at(enumeration.getLocation())
                    .error("the enum " + enumeration.getName() + " needs a first value, which in proto3 is 0");
        }
        return Shape.Enumeration.of(numbers);
    }

    private static String lowerCamelCase(String name) {
        StringBuilder camel = new StringBuilder();
        for (int at = 0; at < name.length(); at++) {
            char next = name.charAt(at);
            if (next != '_') {
                camel.append(at > 0 && name.charAt(at - 1) == '_' ? Character.toUpperCase(next) : next);
            }
        }
        return camel.toString();
    }
}
